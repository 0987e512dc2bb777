"""Fitting a decay with three parameters, against the same bisection on scalar intervals."""

from harness import Ratio, Scaling, Size

EQUATION = "y = A*exp(-k*x) + c"
RANGES = {"A": (0, 20), "k": (0, 5), "c": (-5, 5)}
# Coarse enough for the scalar side to finish in about a minute.
RESOLUTION = {"A": 0.2, "k": 0.01, "c": 0.04}
EXTENSION = 1.5


def decay(copies=1):
    """Fifty points. Copies of them have the same majority set, and so the same boxes."""
    import numpy as np

    x = np.linspace(0, 10, 50)
    y = 5 * np.exp(-x / 3) + 1 + np.random.default_rng(1).normal(0, 0.05, 50)
    return {"x": np.repeat(x, copies), "y": np.repeat(y, copies), "u_y": 0.05}


def timed_fit(clock, data, equation=EQUATION, ranges=RANGES, **options):
    import scipy.sparse.csgraph  # noqa: F401

    import symunc as su

    fit = su.fit
    with clock:
        clusters = fit(equation, data, ranges, extension=EXTENSION, **options).clusters
    return [sum(len(c._low) for c in clusters), *(end for ends in clusters[0].hull.values() for end in ends)]


def vectorised(clock):
    return timed_fit(clock, decay(), resolution=RESOLUTION)


def scalar(clock):
    """Only the test of each box runs on mpmath.iv. All the rest keeps its NumPy speed."""
    import numpy as np
    from mpmath import iv

    from symunc.fitting.hits import HitTest

    data = decay()
    reach = EXTENSION * data["u_y"]
    points = [(-iv.mpf(x), y - reach, y + reach) for x, y in zip(data["x"], data["y"].tolist(), strict=True)]

    def judge(test, low, high):
        hits, inside = np.zeros((2, len(low)), dtype=int)
        for box, ends in enumerate(np.stack([low, high], axis=2).tolist()):
            amplitude, rate, offset = map(iv.mpf, ends)
            for minus_x, bottom, top in points:
                value = amplitude * iv.exp(rate * minus_x) + offset
                least, most = float(value.a), float(value.b)
                hits[box] += least <= top and bottom <= most
                inside[box] += bottom <= least and most <= top
        return hits, inside >= test.majority

    HitTest.judge = judge
    return timed_fit(clock, data, resolution=RESOLUTION)


def ten_times_the_points(clock):
    answer = timed_fit(clock, decay(10), resolution=RESOLUTION)
    from contextlib import nullcontext

    assert answer[0] == vectorised(nullcontext())[0], "the boxes differ"
    return answer


def default_resolution(clock):
    return timed_fit(clock, decay())


def at_the_box_limit(clock):
    ranges = dict.fromkeys("abcdf", (-10, 10))
    return timed_fit(clock, decay(), "y = a + b*x + c*x^2 + d*x^3 + f*x^4", ranges)


BENCHMARKS = [
    Ratio("Fit, 3 parameters, 50 points", vectorised, scalar, beside="mpmath.iv", faster=50),
    Scaling("Fit, 50 then 500 points, same boxes", vectorised, ten_times_the_points),
    Size("Fit, 3 parameters, 50 points, default resolution", default_resolution, megabytes=500),
    Size("Fit, 5 parameters, stopped at the box limit", at_the_box_limit, megabytes=500),
]
