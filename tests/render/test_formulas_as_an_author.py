"""Formulas read as an author would write them, and the author stays in control."""

import math
import pickle
import random
import re
from contextlib import suppress
from statistics import geometric_mean

import pytest
import sympy as sp
from everyday_models import EVERYDAY

import symunc as su

NO_INK = re.compile(
    r"\\(begin|end)\{\w+\}|\\\\(\[3pt\])?|\\text\{[^}]*\}|_\{([^{}]|\{[^{}]*\})*\}"
    r"|\\(left|right|[bB]igg?[lr]|q?quad|frac|times|cdot|mathrm|mathit)\b"
)


def everyday(name):
    return su.Model(*EVERYDAY[name][:2])


def lines(formula):
    """The text, with each broken line joined again."""
    joined = re.sub(r"\n\s*(?=[-+*/])", " ", str(formula))
    return [line.strip() for line in joined.splitlines()]


def written_out(compact, side):
    expression = getattr(compact, side)
    for symbol, value in reversed(compact.definitions.items()):
        expression = expression.xreplace({symbol: value})
    return expression


def ink(latex):
    """Names, numbers and signs, from the variance on."""
    variance = latex[re.search(r"u(_\{\\mathrm\{r\}\})?\^\{2\}", latex).start() :]
    return len(re.findall(r"\\?[A-Za-z]+|[\d.]+|[-+=]", NO_INK.sub(" ", variance)))


@pytest.mark.parametrize(("order", "limit"), [(2, 1.1), (4, 0.95)])
def test_everyday_formulas_are_right_and_as_short_as_an_authors(order, limit):
    ratios = []
    for name, (_, _, *lengths) in EVERYDAY.items():
        result = su.series(everyday(name), order)
        formula = result.formula
        ratios.append(ink(formula.latex(part="variance")) / lengths[order == 4])
        values = {symbol: sp.N(value, 30) for symbol, value in formula.values.items()}
        assert written_out(formula.compact, "variance").xreplace(values).n() == pytest.approx(result.variance)
    assert geometric_mean(ratios) <= limit and max(ratios) <= 1.4


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("buffer", "pH = pK + log10(a/b)"),
        ("orifice", "q = C*epsilon*pi/4*d^2*sqrt(2*p*rho)/sqrt(1 - beta^4)"),
        ("orifice", "with beta = d/D"),
        ("arrhenius", "u_r(k)^2 = u_r(A)^2 + (E/(R*T))^2*(u_r(E)^2 + u_r(T)^2)"),
        ("malus", "u_r(I)^2 = u_r(I_0)^2 + 4*tan(theta)^2*u(theta)^2"),
        ("parallel", "u(R)^2 = R^4*sum(u(R_i)^2/R_i^4 for i in 1..3)"),
        ("planck", "u_r(L)^2 = (w - 5)^2*u_r(lambda)^2 + w^2*u_r(T)^2"),
        ("half-life", "u_r(T)^2 = u_r(t)^2 + (u_r(N_0)^2 + u_r(N)^2)/ln(N_0/N)^2"),
        ("snell", "u_r(n)^2 = cot(alpha)^2*u(alpha)^2 + cot(beta)^2*u(beta)^2"),
    ],
)
def test_the_habits_of_an_author(name, expected):
    assert expected in lines(su.gum(everyday(name)).formula)


def test_the_prism_uses_the_sine_of_a_difference():
    assert "sin(delta/2)^2/(4*sin(A/2)^4) * u(A)^2" in str(
        su.gum(everyday("prism")).formula.using(relative=False)
    )


def test_the_model_is_typeset_as_it_was_typed():
    assert r"\log_{10}\!\left(\frac{a}{b}\right)" in su.gum(everyday("buffer")).formula.latex()
    assert r"\frac{\pi}{4}\,\frac{d^{2} \sqrt{2 p \rho}}" in su.gum(everyday("orifice")).formula.latex()


def test_a_decimal_of_the_model_is_not_multiplied_out():
    formula = su.gum("y = 2.51*a + b").formula
    assert "2.51^{2}" in formula.latex() and "2{,}51^{2}" in formula.latex(decimal_comma=True)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("e = 1 - a/b", "u(e)^2 = (a/b)^2 * (u_r(a)^2 + u_r(b)^2)"),
        ("P = V/(I + V)", "u_r(P)^2 = (1 - P)^2 * (u_r(V)^2 + u_r(I)^2)"),
        ("t = atan2(y, x)", "u(t)^2 = (x^2*u(y)^2 + y^2*u(x)^2)/(y^2 + x^2)^2"),
        ("H = c/(1/a - 1/b)", "u_r(H)^2 = u_r(c)^2 + (b^2*u_r(a)^2 + a^2*u_r(b)^2)/(b - a)^2"),
        ("a = g*(m - n)/(m + n)", "u_r(a)^2 = u_r(g)^2 + (2*m*n/(m^2 - n^2))^2*(u_r(m)^2 + u_r(n)^2)"),
        (
            "V = a*(1 - exp(-t/(R*C)))",
            "u_r(V)^2 = u_r(a)^2 + (x/(exp(x) - 1))^2*(u_r(t)^2 + u_r(R)^2 + u_r(C)^2)",
        ),
        ("I = s*(exp(V/(n*T)) - 1)", "with x = V/(n*T)"),
        ("w = d*sin(atan(y/D))", "u_r(w)^2 = u_r(d)^2 + (u_r(y)^2 + u_r(D)^2)/(1 + y^2/D^2)^2"),
    ],
)
def test_the_same_habits_in_other_models(source, expected):
    assert expected in lines(su.gum(source).formula)


def test_the_users_own_symbols_are_written_in_one_style():
    inputs = {"V": "V ± s_V", "I": "rectangular(I, a)", "k": "k"}
    formula = su.gum(su.Model("P = k*V*I", inputs, correlations={("V", "I"): "r"})).formula
    assert "u(P)^2/P^2 = (s_V/V)^2 + (u(I)/I)^2 + 2*r*(u(I)/I)*(s_V/V)" in lines(formula)


def test_a_ratio_cancels_against_its_estimate():
    formula = su.gum("P = A*(T^4 - S^4)").formula.using(ratios=True)
    assert "16*(T^6*u(T)^2 + S^6*u(S)^2)/(T^4 - S^4)^2" in str(formula)


def test_terms_of_two_differences_cancel():
    text = str(su.series("c = k*(f - w)/(s - f)", 4).formula.using(groups={}))
    assert "(s - w)" in text and "- f + f" not in text


def test_the_mean_keeps_a_sum_of_squares():
    formula = su.series("c = m/(a - b)", 4).formula
    assert "3*(u(a)^2 + u(b)^2)^2/(a - b)^4" in "".join(lines(formula))
    assert sp.simplify(written_out(formula.compact, "mean") - formula.mean) == 0


def test_a_half_width_has_a_letter_in_text_too():
    formula = su.exact(su.Model("y = x^2", {"x": "rectangular(2, 0.1)"})).formula
    assert {"E[y] = x^2 + Δ_x^2/3", "where Δ is a half-width"} <= set(lines(formula))


def test_terms_with_one_bracket_of_uncertainties_share_it():
    text = "".join(lines(su.series("H = log(a/b)/(1/c - 1/d)", 4).formula))
    assert "(u_r(c)^2 + u_r(d)^2)*(u_r(a)^2 - u_r(b)^2)" in text


def test_an_export_names_the_unit_that_a_symbol_is_in():
    volume = su.Model("V = A*h", {"A": "2 ± 0.1 m^2", "h": "30 ± 1 mm"})
    assert "h is in m." in su.gum(volume).formula.python()
    rate = su.Model("k = exp(-B/T)", {"B": "900 ± 1 K", "T": "77 ± 0.1 °F"})
    assert "T is in K." in su.gum(rate).formula.python()


def test_a_spreadsheet_has_bessel_functions_of_whole_order():
    assert su.gum("y = besselj(1, x)").formula.spreadsheet({"x": "A1"}, part="mean") == "=BESSELJ(A1,1)"
    with pytest.raises(su.SymuncError, match="whole orders only"):
        su.gum("y = besselj(1/2, x)").formula.spreadsheet()


def test_a_modulus_squared_is_a_square():
    assert "u_r(y)^2 = u_r(a)^2 + u_r(b)^2" in lines(su.gum("y = abs(a)/b").formula)


def test_u_r_is_explained_once():
    result = su.gum(["R = V/I*cos(p)", "X = V/I*sin(p)"])
    assert result.latex().count("relative standard uncertainty") == 1
    assert str(result).count("relative standard uncertainty") == 1


def test_a_celsius_temperature_is_never_relative():
    inputs = {"p": "1 ± 0.01 bar", "V": "2 ± 0.01 L", "T": "20 ± 0.1 °C"}
    assert "u_r(T)" not in str(su.gum(su.Model("n = p*V/T", inputs)).formula)
    mean = su.gum(su.Model("T = (a + b)/2", {"a": "20 ± 0.1 °C", "b": "22 ± 0.1 °C"})).formula
    with pytest.raises(su.SymuncError, match="zero is arbitrary"):
        mean.latex(relative=True)


@pytest.mark.parametrize(
    "equations", ["y = c*(a - b)*cos(t)/(1 + z)", "y = c*d*exp(d + z)*sin(t); d = a - b"]
)
def test_nothing_is_divided_by_an_estimate_of_zero(equations):
    inputs = {"a": "1 ± 0.1", "b": "1 ± 0.1", "c": "2 ± 0.1", "t": "0 ± 0.1", "z": "0 ± 0.01"}
    result = su.series(su.Model(equations, inputs), 4)
    compact, known = result.formula.compact, dict(result.formula.values)
    for symbol, value in compact.definitions.items():
        known[symbol] = value.xreplace(known)
    assert compact.variance.xreplace(known).n() == pytest.approx(result.variance)


def test_a_negative_estimate_keeps_its_sign_in_a_covariance_term():
    model = su.Model("y = a*b", {"a": "-1 ± 0.01", "b": "2 ± 0.01"}, correlations={("a", "b"): 0.5})
    assert "2*r(a,b)*(u(a)/a)*(u(b)/b)" in str(su.gum(model).formula)


def test_an_implicit_equation_is_shown_with_its_variance():
    model = su.Model("M = E - e*sin(E)", {"M": "1 ± 0.01", "e": "0.3 ± 0.01"}, unknowns={"E": 1})
    expected = ["M = E - e*sin(E)", "u(E)^2 = (u(M)^2 + sin(E)^2*u(e)^2)/(1 - e*cos(E))^2"]
    assert lines(su.gum(model).formula) == expected


def test_groups_of_the_users_own():
    formula = su.gum(everyday("planck")).formula.using(groups={"z": "c_2/(lambda*T)", "g": "z/(1 - exp(-z))"})
    assert "u_r(L)^2 = (g - 5)^2*u_r(lambda)^2 + g^2*u_r(T)^2" in lines(formula)
    assert [symbol.name for symbol in formula.compact.definitions] == ["L", "z", "g"]
    assert "    g = " in formula.python() and "\ng\t=" in formula.spreadsheet()
    assert "with" not in str(formula.using(groups={}))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"groups": {"k": "sin(a)"}}, "k does not occur"),
        ({"groups": {"a": "a/b"}}, "a is a name in the model"),
        ({"groups": {"k": "a/c"}}, "k uses c"),
        ({"groups": "a/b"}, "maps names to formulas"),
        ({"form": "short"}, "form must be one of"),
        ({"stages": "yes"}, "True or False"),
        ({"form": "sensitivities"}, "first-order formula only"),
    ],
)
def test_an_option_that_cannot_be_met_is_refused(options, cause):
    with pytest.raises(su.SymuncError, match=cause):
        su.taylor("y = a/(a + b)", 2).formula.latex(**options)


def test_stages_written_out_and_the_expanded_form():
    formula = su.gum(everyday("orifice")).formula
    assert "beta" not in str(formula.using(stages=False))
    assert not formula.using(form="expanded").compact.definitions
    assert "u_r" not in str(formula.using(relative=False))


def test_first_order_in_sensitivity_coefficients():
    formula = su.gum("P = V^2/R").formula.using(form="sensitivities")
    assert r"\bigl[c_{V}\,u(V)\bigr]^{2} + \bigl[c_{R}\,u(R)\bigr]^{2}" in formula.latex()
    assert sp.simplify(written_out(formula.compact, "variance") - formula.variance) == 0


@pytest.mark.parametrize("order", [1, 2])
def test_a_long_chain_gets_a_formula_stage_by_stage(order):
    steps = [f"x{k + 1} = x{k} + r*x{k}*(1 - x{k})" for k in range(30)]
    result = su.taylor(su.Model(steps, {"x0": "0.2 ± 0.01", "r": "0.04 ± 0.001"}), order)
    assert "x17 = x16 + r*x16*(1 - x16)" in lines(result.formula)
    assert "earlier definitions are left out" in repr(result.formula)
    namespace = {}
    exec(result.formula.python(), namespace)
    assert namespace["x30"]() == pytest.approx((result.mean, result.u))


def test_an_export_holds_where_the_relative_form_does_not():
    namespace = {}
    exec(su.gum(everyday("malus")).formula.python(), namespace)
    assert namespace["I"](I_0=0) == pytest.approx((0, 0.03 * math.cos(0.4) ** 2))


@pytest.mark.parametrize("b", ["rectangular(60, 2)", "uniform(58, 62)"])
def test_a_closed_form_over_rectangles_is_an_antiderivative(b):
    result = su.exact(su.Model("a*b/(a + b)", {"a": "rectangular(30, 1)", "b": b}))
    compact = result.formula.compact
    assert sp.count_ops(compact.variance) < 100
    assert written_out(compact, "variance").xreplace(result.formula.values).n() == pytest.approx(
        result.variance
    )


def test_a_closed_form_uses_the_mean_by_name():
    assert "u(y)^2 = x - E[y]^2" in lines(su.exact(su.Model("sqrt(x)", {"x": "rectangular(4, 1)"})).formula)


@pytest.mark.parametrize("name", ["cosine-rule", "thermistor", "bridge"])
def test_no_uncertainty_stands_alone_on_a_line(name):
    formula = su.series(everyday(name), 4).formula
    for form in ("compact", "expanded"):
        assert not re.search(
            r"\\times (u\S*\(\S*\)(\\,)?)+ *(\\\\|$)", formula.latex(form=form), re.MULTILINE
        )
        assert not re.search(r"^\s*\* ?(u(_r)?\(\w+\)\^\d\*?)+$", str(formula.using(form=form)), re.MULTILINE)


def test_a_formula_that_has_been_printed_can_be_pickled():
    formula = su.gum(everyday("planck")).formula
    assert str(formula) == str(pickle.loads(pickle.dumps(formula)))


def test_a_coefficient_has_no_third_level_of_brackets_unless_it_was_typed():
    end_gauge = "l = s + d0 + d1 + d2 - s*(a*(t + w) + b*v)"
    model, variance = lines(su.gum(end_gauge).formula)[:2]
    assert model == end_gauge
    assert re.search(r"\(1 - (b\*v - a\*\(t \+ w\)|a\*\(t \+ w\) - b\*v)\)\^2\*u\(s\)\^2", variance)


def variance_symbols(formula):
    """The names in the printed variance, other than the uncertainties."""
    variance = next(line for line in lines(formula) if line.startswith("u"))
    return set(re.findall(r"[A-Za-z]\w*", re.sub(r"\bu(_r)?\(\w+\)", "", variance)))


@pytest.mark.parametrize(
    ("source", "names"),
    [
        ("Z = sqrt(R^2 + (o*L - 1/(o*C))^2)", 2),
        ("T = (a - b)/log(a/b)", 2),
        ("m = c*(1 - a/r)/(1 - a/t)", 2),
        ("f = c/(1/a - 1/b)", 1),
    ],
)
def test_higher_orders_are_polynomials_in_a_few_groups_alone(source, names):
    formula = su.series(source, 4).formula
    groups = {symbol.name for symbol in formula.compact.definitions} - {formula.name}
    assert variance_symbols(formula) == groups and len(groups) == names
    point = {s: sp.Rational(k + 12, 7) for k, s in enumerate(sorted(formula.variance.free_symbols, key=str))}
    printed = written_out(formula.compact, "variance")
    assert printed.xreplace(point).n() == pytest.approx(formula.variance.xreplace(point).n())


def test_a_difference_of_logarithms_is_one_logarithm_in_every_term():
    text = " ".join(lines(su.series("y = x^n/(K^n + x^n)", 4).formula))
    assert "with Lambda = ln(x/K)" in text and "ln(x)" not in text


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("f = c*sqrt((1 + b)/(1 - b))", "u_r(f)^2 = u_r(c)^2 + u(b)^2/(1 - b^2)^2"),
        ("G = 20*log10(a/b)", "u(G)^2 = (20/ln(10))^2*(u_r(a)^2 + u_r(b)^2)"),
        ("M = m - 5*log10(d/10)", "u(M)^2 = u(m)^2 + (5/ln(10))^2*u_r(d)^2"),
        ("p = 1/(1 + exp(-a))", "u_r(p)^2 = (1 - p)^2*u(a)^2"),
        ("Q = a*p/sqrt(1 - (a/b)^2)", "u_r(Q)^2 = (b^4*u_r(a)^2 + a^4*u_r(b)^2)/(b^2 - a^2)^2 + u_r(p)^2"),
        ("H = n/sum(1/x[i] for i in 1..n)", "u(H)^2 = H^4/n^2 * sum(u(x[i])^2/x[i]^4 for i in 1..n)"),
        ("L = 10*log10(sum(p[i] for i in 1..n))", "L = 10*log10(sum(p[i] for i in 1..n))"),
    ],
)
def test_first_order_formulas_of_other_fields(source, expected):
    assert expected in lines(su.gum(source).formula)


def test_a_fractional_power_stays_as_it_was_typed():
    text = str(su.series("M = sqrt(5*((a/b)^(2/7) - 1))", 4).formula)
    assert set(re.findall(r"\^\((\d+/7)\)", text)) == {"2/7"}


def test_numbers_that_would_hide_the_model_stand_after_the_formula():
    result = su.gum(su.Model("k = A*exp(-E/(R*T))", {"A": "A ± s", "E": "75000 ± 300", "R": "8.314"}))
    assert {"k = A*exp(-E/(R*T))", "at E = 75000, R = 8.314, u(E) = 300"} <= set(lines(result))
    assert "u(f)^2 = 0.01*b^4/(b + 30)^4" in lines(su.gum(su.Model("f = a*b/(a + b)", {"a": "30 ± 0.1"})))


@pytest.mark.parametrize("name", sorted(EVERYDAY))
def test_a_formula_holds_where_estimates_are_zero_or_equal(name):
    equations, inputs, *_ = EVERYDAY[name]
    rng = random.Random(name)
    for _ in range(20):
        estimates = {x: f"{rng.choice([0, 1, 1, 2])} ± 0.001" if "±" in inputs[x] else 1 for x in inputs}
        with suppress(su.SymuncError):
            result = su.series(su.Model(equations, estimates), 4)
            break
    known = dict(result.formula.values)
    for symbol, value in result.formula.compact.definitions.items():
        known[symbol] = value.xreplace(known)
    assert all(value.is_finite for value in known.values())
    assert result.formula.compact.variance.xreplace(known).n() == pytest.approx(result.variance, abs=1e-30)


def test_no_group_divides_by_the_reactance_at_resonance():
    inputs = {"R": "50 ± 1", "w": "1000 ± 1", "L": "0.1 ± 0.001", "C": "1e-5 ± 1e-7"}
    formula = su.series(su.Model("Z = sqrt(R^2 + (w*L - 1/(w*C))^2)", inputs), 4).formula
    assert all(
        value.xreplace(formula.values).is_finite is not False
        for value in formula.compact.definitions.values()
    )
    # Z = R + X²/2R there, which adds u⁴(X)/2R² and takes away u²(R)·u²(X)/R².
    reactance_variance = 100**2 * (0.01**2 + 0.01**2 + 4 * 0.001**2)
    printed = written_out(formula.compact, "variance").xreplace(formula.values)
    assert printed.n() == pytest.approx(1 + reactance_variance**2 / (2 * 50**2) - reactance_variance / 50**2)


def test_the_cosine_rule_writes_the_sum_of_two_squares_by_the_third_side():
    variance = next(line for line in lines(su.series(everyday("cosine-rule"), 4).formula) if line[0] == "u")
    assert "(7*a^2*b^2*sin(gamma)^2 - 6*c^2*a*b*cos(gamma) - c^4)" in variance and "a^3" not in variance
