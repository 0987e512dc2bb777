"""Sums, products, powers and calls that skip SymPy's constructors equal what those would make."""

import pickle
import random

import sympy as sp

from symunc.expressions import building

x, y, z = sp.symbols("x y z")
PARTS = [
    *(x, y, z, sp.Symbol("x", positive=True), sp.Dummy("x"), sp.pi, sp.sqrt(2), sp.Rational(3, 7)),
    *(x**2, y**-3, z ** sp.Rational(1, 3), 1 / (x + y), (x - 2 * z) ** 2, x * y, -x * z / 3, x + 1),
    *(sp.sin(x), sp.sin(x * y), sp.cos(x), sp.log(y), sp.exp(z), sp.erf(x), sp.Function("f")(x, y)),
    *(sp.Max(x, y), sp.Max(x, z), sp.Piecewise((x, (y > 0) & (z > 0)), (z, True)), sp.Abs(y)),
    sp.Piecewise((x, (y > 0) & (z > 1)), (z, True)),
]


def test_terms_and_factors_stand_in_sympys_order():
    rng = random.Random(1)
    for _ in range(300):
        chosen = rng.sample(PARTS, 5)
        assert building.total(chosen) == sp.Add(*chosen)
        assert building.product(chosen) == sp.Mul(*chosen)


def test_numbers_are_sympys_own():
    for p in range(-13, 13):
        for q in range(1, 13):
            number = building.rational(p, q)
            assert (number, type(number)) == (sp.Rational(p, q), type(sp.Rational(p, q)))
            assert bool(number.is_positive) == (p > 0)
    assert building.binary_float(sp.Float(0.1)._mpf_, 53) == sp.Float(0.1)


def test_calls_and_powers_behave_as_sympys_own():
    for function in (sp.sin, sp.cos, sp.tan, sp.exp, sp.log, sp.erf):
        call = building.unevaluated(function, x)
        assert (call, call.nargs, call.diff(x)) == (function(x), function(x).nargs, function(x).diff(x))
        cube = building.power(call, 3)
        assert pickle.loads(pickle.dumps(cube)) == function(x) ** 3
        assert cube / call == function(x) ** 2
