"""Everyday work and high orders, beside the fastest peers: DACE, uncertainties and SymEngine."""

import io
import math
from functools import partial
from itertools import combinations_with_replacement

from bench_formulas import ORIFICE, QUOTIENT, at_a_point, our_formula
from bench_sizes import dense
from harness import Ratio, Scaling

#: JCGM 100, Table H.2.
READINGS = """V,I,phi
5.007,0.019663,1.0456
4.994,0.019639,1.0438
5.005,0.019640,1.0468
4.990,0.019685,1.0428
4.999,0.019678,1.0433
"""


def our_dense(clock, count, order):
    from symunc import taylor

    with clock:
        result = taylor(dense(count), order)
        return [result.mean, result.u]


def dace_dense(clock, count, order):
    """Only the series is timed. Its moments are then taken term by term, to check the answers."""
    from daceypy import DA

    DA.init(order, count)
    DA.setEps(0.0)
    with clock:
        x = [1 + i / 10 + 0.05 * DA(i + 1) for i in range(count)]
        y = sum(value * value for value in x).sqrt() / sum(x)
    return normal_moments([(term.m_jj, term.m_coeff.value) for term in y.getMonomials()])


def normal_moments(terms):
    """The mean and u of a polynomial in standard normals. Only terms of the same parity have a covariance."""
    import numpy as np

    moments = np.array([0 if k % 2 else math.prod(range(k - 1, 0, -2)) for k in range(41)], dtype=float)
    by_parity = {}
    for powers, coefficient in terms:
        by_parity.setdefault(tuple(k % 2 for k in powers), []).append((list(powers), coefficient))
    mean = square = 0
    for group in by_parity.values():
        powers, coefficients = map(np.array, zip(*group, strict=True))
        mean += coefficients @ moments[powers].prod(axis=1)
        square += coefficients @ moments[powers[:, None] + powers].prod(axis=2) @ coefficients
    return [mean, math.sqrt(square - mean**2)]


def sum_of_products(make):
    total = 0
    for i in range(1000):
        total = total + make(1 + i / 1000, 0.01) * make(2 - i / 1000, 0.02)
    return total


def our_loop(clock):
    from symunc import pm

    with clock:
        return [sum_of_products(pm).u]


def uncertainties_loop(clock):
    from uncertainties import ufloat

    with clock:
        return [sum_of_products(ufloat).s]


def array_estimates():
    import numpy as np

    return np.linspace(1, 2, 10**4), np.linspace(0.1, 1.5, 10**4)


def our_elements(clock):
    import symunc.results.array  # noqa: F401
    from symunc import Model, gum

    a, b = array_estimates()
    with clock:
        result = gum(Model("y = a*sin(b)/(a + b)", {"a": (a, 0.01), "b": (b, 0.02)}))["y"]
        mean, u = result.mean, result.u
    return [*mean.tolist()[::999], *u.tolist()[::999]]


def unumpy_elements(clock):
    from uncertainties import unumpy

    a, b = array_estimates()
    with clock:
        a, b = unumpy.uarray(a, 0.01), unumpy.uarray(b, 0.02)
        y = a * unumpy.sin(b) / (a + b)
        return [*unumpy.nominal_values(y)[::999], *unumpy.std_devs(y)[::999]]


def last_state(clock, steps):
    import symunc as su
    import symunc.results.array

    inputs = {"x": "1 ± 0.01", "a": "0.99 ± 0.001", "w": "0.02 ± 0.001"}
    su.gum(su.recurrence("x = a*x + w", inputs, steps=2))
    with clock:
        model = su.recurrence("x = a*x + w*sin(x)", inputs, steps=steps, redrawn=["w"])
        last = su.gum(model)["x"][-1]
        return [last.mean, last.u]


def coupled_states(clock, steps):
    import symunc as su
    import symunc.results.array

    inputs = {"x": "1 ± 0.01", "v": "0 ± 0.01", "a": "0.99 ± 0.001", "w": "0 ± 0.001", "q": "0 ± 0.001"}
    rules = ["x = x + v/100 + w", "v = a*v - sin(x)/100 + q"]
    su.gum(su.recurrence(rules, inputs, steps=2))
    with clock:
        last = su.gum(su.recurrence(rules, inputs, steps=steps, redrawn=["w", "q"]))["x"][-1]
        return [last.mean, last.u]


def printed_comparison(clock, from_readings):
    import symunc as su

    model = su.example("impedance")
    if from_readings:
        model = su.Model(model.equations, su.read_observations(io.StringIO(READINGS)))
    str(su.compare(su.Model("sin(a/b)", {"a": "1 ± 0.1", "b": "rectangular(2, 0.1)"})))
    with clock:
        str(su.compare(model))


def symengine_formula(clock, text, order):
    """The route of `textbook`, for independent normal inputs."""
    import symengine as se
    import sympy as sp

    with clock:
        f = se.sympify(text.replace("^", "**").replace("/e)", "/e_)"))
        variables = sorted(f.free_symbols, key=str)
        spread_of = {se.Symbol(f"delta_{v}"): se.Symbol(f"u_{v}") for v in variables}
        deviations = list(spread_of)

        def expectation(polynomial):
            terms = []
            for term in se.expand(polynomial).args:
                factors = []
                for factor in term.args if term.is_Mul else (term,):
                    base, k = factor.args if factor.is_Pow else (factor, 1)
                    if base in spread_of and int(k) % 2:
                        break
                    is_moment = base in spread_of
                    factors.append(
                        math.prod(range(int(k) - 1, 0, -2)) * spread_of[base] ** k if is_moment else factor
                    )
                else:
                    terms.append(se.Mul(*factors))
            return se.Add(*terms)

        derivatives, terms = {(): f}, []
        for degree in range(1, order + 1):
            for which in combinations_with_replacement(range(len(variables)), degree):
                derivatives[which] = derivatives[which[:-1]].diff(variables[which[-1]])
                powers = (
                    deviations[i] ** which.count(i) / math.factorial(which.count(i)) for i in set(which)
                )
                terms.append(derivatives[which] * se.Mul(*powers))
        polynomial = se.Add(*terms)
        variance = expectation(polynomial**2) - expectation(polynomial) ** 2
    return at_a_point(sp.sympify(variance))


BENCHMARKS = [
    *(
        Ratio(
            f"Mean and u of `sqrt(Σx²)/Σx`, {count} inputs, order {order}",
            partial(our_dense, count=count, order=order),
            partial(dace_dense, count=count, order=order),
            "DACE, the series alone",
            1 / 200,
            rtol=1e-7,
        )
        for count, order in ((20, 4), (6, 10))
    ),
    Ratio("A loop over 1,000 products of `pm` values", our_loop, uncertainties_loop, "uncertainties", 1 / 10),
    Ratio("First order over 10,000 array elements", our_elements, unumpy_elements, "unumpy", 1 / 5),
    Scaling(
        "Recurrence with a redrawn input, first order: 100 to 1,000 steps",
        partial(last_state, steps=100),
        partial(last_state, steps=1000),
    ),
    Scaling(
        "Two coupled states with redrawn inputs, first order: 100 to 1,000 steps",
        partial(coupled_states, steps=100),
        partial(coupled_states, steps=1000),
    ),
    Ratio(
        "Printing `compare` for GUM H.2 from its readings",
        partial(printed_comparison, from_readings=True),
        partial(printed_comparison, from_readings=False),
        "from normal inputs",
        1 / 4,
    ),
    *(
        Ratio(
            f"Variance formula of {title}, order {order}",
            partial(our_formula, text=text, order=order),
            partial(symengine_formula, text=text, order=order),
            "SymEngine",
            1,
        )
        for title, text, order in ((f"`{QUOTIENT}`", QUOTIENT, 6), ("the orifice equation", ORIFICE, 3))
    ),
]
