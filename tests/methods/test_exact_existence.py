"""Feasible regions, the two refusals, and general integration."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy as sp

import symunc as su
from symunc.methods.exact import integrator


def exact(formula, time_limit=0, **inputs):
    return su.exact(su.Model(formula, inputs), time_limit=time_limit)


@pytest.mark.parametrize(
    ("formula", "law", "inside", "outside"),
    [
        ("exp(k*x^2)", "m ± s", [{"k": -9, "s": 1}, {"k": 0.24, "s": 1}], [{"k": 0.26, "s": 1}]),
        (
            "1/x",
            "uniform(a, b)",
            [{"a": 1, "b": 2}, {"a": -2, "b": -1}],
            [{"a": -1, "b": 2}, {"a": 2, "b": 1}],
        ),
        ("sqrt(x)", "rectangular(m, h)", [{"m": 1, "h": 1}], [{"m": 1, "h": 1.1}, {"m": -3, "h": 1}]),
        ("1/x", "gamma(k, s)", [{"k": 2.1, "s": 1}], [{"k": 2, "s": 1}]),
        ("exp(x)", "exponential(m)", [{"m": 0.49}], [{"m": 0.5}]),
        ("x^2", "student_t(m, s, n)", [{"n": 5, "s": 1}], [{"n": 4, "s": 1}]),
        ("x^p", "uniform(1, 2)", [{"p": -2}], [{"p": -1}, {"p": -sp.S.Half}]),
    ],
)
def test_conditions_mark_where_a_formula_holds(formula, law, inside, outside):
    conditions = exact(formula, x=law).conditions
    assert [conditions.subs(point) for point in inside + outside] == [True] * len(inside) + [False] * len(
        outside
    )


def test_a_higher_moment_carries_its_own_narrower_region():
    result = exact("exp(x^2)", x="0 ± s")
    assert result.skewness.subs("s", 0.4).is_real
    assert result.skewness.subs("s", 0.45) is sp.nan
    assert result.conditions.subs("s", 0.45) is sp.true


@pytest.mark.parametrize(
    ("formula", "inputs", "message"),
    [
        ("exp(x^2)", {"x": "0 ± 1"}, r"mean of y does not exist.*u\(x\) is below 0.707107"),
        ("exp(x^2)", {"x": "0 ± 0.5"}, r"variance of y does not exist.*u\(x\) is below 0.5"),
        ("1/(a - b)", {"a": "1.08 ± 0.02", "b": "1.05 ± 0.03"}, "a - b can be zero"),
        ("a/b", {"a": "1 ± 0.1", "b": "10 ± 0.1"}, "b can be zero.*quadrature"),
        ("(x + 1)/(x - 1)", {"x": "m ± s"}, "x - 1 can be zero"),
        ("log(x)", {"x": "uniform(-1, 2)"}, "x can be negative"),
        ("1/sqrt(x)", {"x": "uniform(0, 1)"}, "variance of y does not exist"),
        ("exp(x)", {"x": "student_t(0, 1, 30)"}, "grows with x"),
        ("x", {"x": "observations(1, 2, 4)"}, "of 3 readings has no variance"),
        ("x^3", {"x": "moments(1, 0.1, 0.5, 3.5)"}, "up to order 4"),
        ("tan(x)", {"x": "uniform(0, 2)"}, "pole"),
        ("1/(x^2 - z)", {"x": "1 ± 0.1", "z": "uniform(0, 2)"}, "does not exist"),
    ],
)
def test_a_missing_moment_is_named_with_its_cause(formula, inputs, message):
    with pytest.raises(su.NoMomentsError, match=message):
        exact(formula, time_limit=5, **inputs)


def test_skewness_fails_only_when_asked_for():
    result = exact("exp(x^2)", x="0 ± 0.45")
    with pytest.raises(su.NoMomentsError, match="skewness of y does not exist"):
        _ = result.skewness


@pytest.mark.parametrize(
    ("formula", "law", "mean"),
    [
        ("x^(-0.25)", "uniform(0, 1)", 4 / 3),
        ("log(x)", "uniform(0, 1)", -1),
        ("step(x)*sqrt(x)", "uniform(-1, 1)", 1 / 3),
        ("1/max(x, 1)", "uniform(-1, 3)", (2 + math.log(3)) / 4),
        ("exp(x^2/2)*step(x) - exp(x^2/2)*step(x - 1)", "0 ± 1", 1 / math.sqrt(2 * math.pi)),
    ],
)
def test_a_singularity_that_does_no_harm_is_not_refused(formula, law, mean):
    assert float(exact(formula, x=law).mean) == pytest.approx(mean, rel=1e-14)


@pytest.mark.parametrize(
    ("equations", "message"),
    [
        ("sin(sin(x))", r"no rule covers E\[sin\(sin\(x\)\)\]"),
        ("sin(x)/x", "whether they cancel"),
        ("f(x)", "abstract function"),
        (["z0 = x", *(f"z{k + 1} = 3*z{k}*(1 - z{k})" for k in range(40))], "too many terms"),
    ],
)
def test_no_closed_form_points_to_quadrature(equations, message):
    with pytest.raises(su.NoClosedFormError, match=f"{message}.*Use quadrature"):
        exact(equations, x="1 ± 0.1")


def test_an_implicit_model_has_no_closed_form():
    with pytest.raises(su.NoClosedFormError, match="implicit"):
        su.exact(su.Model("y*exp(y) = x", {"x": "uniform(1, 2)"}, unknowns={"y": 1}), time_limit=0)


@pytest.mark.parametrize(("formula", "c"), [("x/c", 0), ("x*sqrt(c)", -1), ("x + asin(c)", 2)])
def test_exact_inputs_outside_the_domain_never_give_a_complex_number(formula, c):
    with pytest.raises(su.SymuncError, match="undefined at its exact inputs"):
        exact(formula, x="1 ± 0.1", c=c)


@pytest.mark.parametrize("limit", [-1, "5", None, math.nan, True])
def test_the_time_limit_is_checked(limit):
    with pytest.raises(su.SymuncError, match="time_limit must be"):
        su.exact("x", time_limit=limit)


def test_general_integration_works_from_a_thread():
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(exact, "tan(x)", 120, x="uniform(0, 1)").result()
    mean = -math.log(math.cos(1))
    assert [float(result.mean), float(result.variance)] == pytest.approx([mean, math.tan(1) - 1 - mean**2])


def test_general_integration_stops_at_the_time_limit():
    with pytest.raises(su.NoClosedFormError, match=r"found none in time_limit=0\.05 s"):
        exact("sin(sin(x))", 0.05, x="1 ± 0.1")


@pytest.mark.parametrize(
    ("claimed", "accepted"), [(sp.Rational(1, 3), True), (sp.S.Half, False), (sp.I, False)]
)
def test_an_integral_is_accepted_only_if_numbers_confirm_it(monkeypatch, claimed, accepted):
    x = sp.Symbol("x")
    monkeypatch.setattr(sp, "integrate", lambda *_: claimed)
    found = integrator.verified_integral([(x**2, sp.S.Zero, sp.S.One)], x, [], [{}])
    assert found == (claimed if accepted else None)
