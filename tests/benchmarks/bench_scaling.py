"""Cost grows linearly with the steps of a recurrence and with the inputs of a sum."""

from harness import Scaling


def _recurrence(clock, steps, redrawn=(), order=2):
    import symunc as su

    inputs = {"x": "1 ± 0.01", "a": "0.99 ± 0.001", "w": "0.02 ± 0.001"}
    su.taylor(su.recurrence("x = a*x + w", inputs, steps=2), order)
    with clock:
        model = su.recurrence("x = a*x + w*sin(x)", inputs, steps=steps, redrawn=redrawn)
        result = su.taylor(model, order)["x"]
        return [float(result.mean[-1]), float(result.u[-1])]


def steps_100(clock):
    return _recurrence(clock, 100)


def steps_1000(clock):
    return _recurrence(clock, 1000)


def _sum(clock, size, as_vector=False):
    import symunc as su

    values = [f"{i + 1} ± 0.1" for i in range(size)]
    names = [f"x{i}" for i in range(size)]
    formula, inputs = (
        ("sum(x)", {"x": values}) if as_vector else (" + ".join(names), dict(zip(names, values, strict=True)))
    )
    su.gum(su.Model("a + b", {"a": "1 ± 0.1", "b": "1 ± 0.1"}))
    with clock:
        result = su.gum(su.Model(formula, inputs))
        return [float(result.mean), float(result.u)]


def terms_1000(clock):
    return _sum(clock, 1000)


def terms_10000(clock):
    return _sum(clock, 10_000)


def elements_1000(clock):
    return _sum(clock, 1000, as_vector=True)


def elements_10000(clock):
    return _sum(clock, 10_000, as_vector=True)


BENCHMARKS = [
    Scaling("Recurrence at order 2, every step: 100 to 1,000 steps", steps_100, steps_1000),
    Scaling("Sum at first order: 1,000 to 10,000 named inputs", terms_1000, terms_10000),
    Scaling("Sum at first order: a vector of 1,000 to 10,000", elements_1000, elements_10000),
]
