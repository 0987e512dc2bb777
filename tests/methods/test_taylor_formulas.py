"""Formulas come out as a person would write them."""

import pytest
import sympy as sp
import textbook

import symunc as su

x, y, z, u_x, u_y, u_z, mu, sigma, rho = sp.symbols("x y z u_x u_y u_z mu sigma rho")


def test_product_has_goodmans_variance():
    assert su.taylor("x*y", 2).variance == y**2 * u_x**2 + x**2 * u_y**2 + u_x**2 * u_y**2


def test_gum_note_for_a_sine_is_mikhailov_and_aibes_eq_12():
    printed = u_x**2 * sp.cos(x) ** 2 - u_x**4 * (1 + 3 * sp.cos(2 * x)) / 4
    assert sp.simplify(su.gum("sin(x)", higher_order=True).variance - printed) == 0


def test_fractions_come_on_one_denominator():
    assert su.gum("x*y/(x + y)").variance == (u_x**2 * y**4 / (x + y) ** 4 + u_y**2 * x**4 / (x + y) ** 4)


def test_pythagoras_is_used():
    assert su.gum(["a = x*cos(y)", "b = x*sin(y)", "z = a^2 + b^2"]).variance == 4 * x**2 * u_x**2


def test_u_takes_squares_out_of_the_root():
    assert su.gum(su.Model("x^2", {"x": "mu ± sigma"})).u == 2 * sigma * sp.Abs(mu)


def test_fully_correlated_inputs_add_linearly():
    model = su.Model("2*a - 3*b", {"a": "1 ± s", "b": "2 ± t"}, correlations={("a", "b"): 1})
    assert su.gum(model).u == sp.Abs(2 * sp.Symbol("s") - 3 * sp.Symbol("t"))


def test_order_4_quotient_equals_the_textbook_expansion():
    expected = textbook.variance(
        x * sp.sin(y) / z, [x, y, z], 4, textbook.independent_normal([u_x, u_y, u_z])
    )
    assert sp.expand(su.taylor("x*sin(y)/z", 4).variance - expected) == 0


def test_long_correlated_moments_equal_the_numeric_path():
    names = "abcd"
    pairs = {(a, b): sp.Rational(ord(a) % 3 + ord(b) % 2 + 1, 10) for a in names for b in names if a < b}
    model = su.Model("a*exp(b*c)/d", dict.fromkeys(names, "1 ± 0.1"), correlations=pairs)
    result = su.taylor(model, 3)
    assert float(result.formula.variance.xreplace(model.values)) == pytest.approx(
        float(result.variance), rel=1e-13
    )


def test_mixed_inputs_keep_exact_numbers():
    result = su.taylor(su.Model("x*y", {"x": "2 ± 0.1", "y": "mu ± sigma"}), 2)
    assert result.variance == mu**2 / 100 + sp.Rational(401, 100) * sigma**2


def test_shape_of_a_squared_normal_is_that_of_chi_squared():
    result = su.taylor(su.Model("x^2", {"x": "0 ± sigma"}), 2)
    assert (result.skewness, result.kurtosis) == (2 * sp.sqrt(2), 15)


def test_general_skewness_and_kurtosis_follow_christianson_and_cox():
    s, k = sp.symbols("S K")
    result = su.series(su.Model("a*x + b*x^2 + c*x^3", {"x": "moments(0, sigma, S, K)"}), 4)
    a, b, c = sp.symbols("a b c")
    expected = a**2 * sigma**2 + 2 * s * a * b * sigma**3 + ((k - 1) * b**2 + 2 * k * a * c) * sigma**4
    assert sp.expand(result.variance - expected) == 0


def test_abstract_function_gives_derivatives():
    f = sp.Function("f")(x)
    assert su.taylor("f(x)", 2).variance == u_x**2 * f.diff(x) ** 2 + u_x**4 * f.diff(x, 2) ** 2 / 2


def test_abstract_function_of_an_expression_follows_the_chain_rule():
    variance = su.taylor("f(x^2, x*y)", 2).variance
    known = variance.replace(sp.Function("f"), lambda a, b: a**2 * sp.sin(b)).doit()
    assert sp.expand(known - su.taylor("x^4*sin(x*y)", 2).variance) == 0


def test_a_name_like_u_x_collides_with_nothing():
    result = su.gum("x + u_x")
    assert len(result.variance.free_symbols) == 2
    assert u_x not in result.variance.free_symbols


def test_the_users_own_symbols_come_back():
    length = sp.Symbol("L", positive=True)
    assert length in su.gum(length**3).variance.free_symbols


def test_copula_moments_are_named_and_have_values():
    model = su.Model(
        "x*y", {"x": "rectangular(2, 1)", "y": "rectangular(3, 1)"}, correlations={("x", "y"): 0.6}
    )
    formula = su.taylor(model, 2).formula
    assert sp.Symbol("m22_x_y") in formula.variance.free_symbols
    assert float(formula.u.subs(model.values)) == pytest.approx(2.61395898484606, rel=1e-9)


def test_symbolic_kink_holds_on_either_side():
    variance = su.gum(su.Model("max(2*x, y)", {"x": "mu ± 0.1", "y": "1 ± 0.3"})).variance
    assert [variance.subs(mu, m) for m in (0, 5)] == [sp.Rational(9, 100), sp.Rational(4, 100)]


def test_implicit_result_is_written_in_the_solution():
    p, u_p, u_q = sp.symbols("p u_p u_q")
    variance = su.gum(su.Model("y^2 + p*y = q", unknowns={"y": 1})).variance
    assert variance == u_p**2 * y**2 / (p + 2 * y) ** 2 + u_q**2 / (p + 2 * y) ** 2


def test_symbolic_degrees_of_freedom_become_a_condition():
    conditions = su.taylor(su.Model("x^2", {"x": "student_t(0, 1, nu)"}), 2).conditions
    assert [bool(conditions.subs("nu", nu)) for nu in (4, 5)] == [False, True]


def test_a_formula_that_would_swell_is_refused():
    steps = [f"x{k + 1} = (x{k} + x0/x{k})/2" for k in range(20)]
    with pytest.raises(su.SymuncError, match="too long"):
        su.taylor(steps, 2)
