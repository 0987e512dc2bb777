"""Monte Carlo with a 95 % interval. Each side first makes a small run, so that no import is timed."""

from harness import Ratio, Size

INPUTS = {"a": (2, 0.1), "b": (1, 0.05), "c": (3, 0.2)}


def timed(clock, run, draws=10**6):
    run(2000)
    with clock:
        return run(draws)


def with_symunc(draws):
    import symunc as su

    result = su.monte_carlo(su.Model("a*sin(b)/c", INPUTS), draws, seed=1)
    return [result.mean, result.u, *result.interval(0.95)]


def with_numpy(draws):
    import numpy as np

    rng = np.random.default_rng(1)
    a, b, c = (rng.normal(mean, u, draws) for mean, u in INPUTS.values())
    y = a * np.sin(b) / c
    return [y.mean(), y.std(ddof=1), *np.quantile(y, [0.025, 0.975])]


def with_suncal(draws):
    import suncal

    model = suncal.Model("y = a*sin(b)/c")
    for name, (mean, u) in INPUTS.items():
        model.var(name).measure(mean).typeb(dist="normal", std=u)
    result = model.monte_carlo(samples=draws)
    interval = result.expand("y", conf=0.95)
    return [result.expected["y"], result.uncertainty["y"], interval.low, interval.high]


def ours(clock):
    return timed(clock, with_symunc)


def by_hand(clock):
    return timed(clock, with_numpy)


def by_suncal(clock):
    return timed(clock, with_suncal)


def hundred_million(clock):
    return timed(clock, with_symunc, 10**8)


TITLE = "10⁶ draws of a*sin(b)/c, with an interval"
BENCHMARKS = [
    Ratio(TITLE, ours, by_suncal, beside="suncal", faster=2, rtol=5e-3),
    Ratio(TITLE, ours, by_hand, beside="NumPy by hand", faster=1 / 1.2, rtol=5e-3),
    Size("10⁸ draws of a*sin(b)/c, with an interval", hundred_million, megabytes=500),
]
