"""One model feeding another, and inputs made of parts."""

import math

import pytest
import sympy as sp

import symunc as su

SQUARE = su.Model("A = x^2", {"x": "0 ± 1"})


def rod(length):
    return su.Model(["s = 1 + t", "V = L*s"], {"L": (length, 0.3), "t": "0 ± 0.1"})


@pytest.mark.parametrize("link", [SQUARE, SQUARE["A"], su.gum(SQUARE), su.gum(SQUARE)["A"]])
def test_higher_order_terms_survive_whichever_method_came_first(link):
    result = su.taylor(su.Model("w = B^2", {"B": link}), 4)
    assert (float(result.mean), float(result.variance)) == (3, 96)


def test_two_outputs_keep_their_covariance_and_their_correlated_inputs():
    first = su.Model(
        ["p = a + b", "q = a - b"], {"a": (1, 0.3), "b": (1, 0.4)}, correlations={("a", "b"): 0.5}
    )
    result = su.gum(su.Model(["s = p + q", "d = p"], {"p": first["p"], "q": first["q"]}))
    assert (float(result["s"].u), float(result["d"].variance)) == pytest.approx((0.6, 0.37))


def test_equal_inputs_are_shared_and_different_ones_are_kept_apart():
    model = su.Model("d = A - B", {"A": rod(5), "B": rod(2)})
    assert set(model.inputs) == {"L_A", "L_B", "t"}
    assert float(su.gum(model).variance) == pytest.approx(2 * 0.09 + 0.3**2)


def test_stages_that_read_alike_differ_if_their_inputs_do():
    other = su.Model(["s = 1 + t", "V = L*s"], {"L": (5, 0.3), "t": "1 ± 0.1"})
    result = su.gum(su.Model("d = B - A - C", {"A": rod(5), "B": other, "C": rod(5)}))
    assert (float(result.mean), float(result.variance)) == pytest.approx((0, 1 + 0.25))


@pytest.mark.parametrize(
    ("own", "u"), [({}, 0.1), ({"L": (5, 0.3)}, 0.1), ({"L": 5.0}, math.hypot(0.06, 0.1))]
)
def test_a_name_of_the_first_model_is_the_same_quantity_unless_it_is_given_another_value(own, u):
    assert float(su.gum(su.Model("V/L", {"V": rod(5), **own})).u) == pytest.approx(u)


def test_implicit_equations_units_and_sympy_equations_carry_over():
    y, p, q = sp.symbols("y p q")
    root = su.Model(y**2 + p * y - q, {"p": "3 ± 0.1 m", "q": "10 ± 0.5 m^2"}, unknowns={"y": 1})
    result = su.gum(su.Model("y = q/t", {"q": root, "t": "2 s"}))
    assert (float(result.mean), float(result.u), result.unit) == (
        1,
        pytest.approx(math.sqrt(0.29) / 14),
        "m/s",
    )


def test_typed_forms_survive_renaming():
    circle = su.Model("A = πr² + 2r", {"r": "1 ± 0.1"})
    assert float(su.gum(su.Model("A + r", {"A": circle, "r": 5})).mean) == pytest.approx(math.pi + 7)


@pytest.mark.parametrize(
    ("formula", "inputs", "message"),
    [
        ("(A - B)/L", {"A": rod(5), "B": rod(2)}, "each have their own L"),
        ("2*v", {"v": su.Model(["a = x", "b = 2*x"])}, "several outputs"),
        ("e*v", {"v": su.Model("e^x", {"x": (1, 0.1)}), "e": 2}, "e is a function or a constant"),
        ("A = 2", {"A": SQUARE}, "defined twice"),
        ("2*v", {"v": su.Model("a*b", correlations={("a", "b"): 0.5}, dependence="linear")}, "dependence"),
        ("p + q", {"p": su.Model("a*b", correlations={("a", "b"): 0.5}), "q": su.Model("a/b")}, "disagree"),
    ],
)
def test_links_that_would_change_a_meaning_are_refused(formula, inputs, message):
    with pytest.raises(su.SymuncError, match=message):
        su.Model(formula, inputs)


def test_dubro_and_castrup_cylinder_from_its_components():
    parts = {"bias": "± 0.0045", "operator": "± 0.003"}
    model = su.Model(
        "V = pi*L*(D/2)^2",
        {"L": su.components(0.65, **parts), "D": su.components(1.4, **parts)},
        correlations={("L.bias", "D.bias"): 1, ("L.operator", "D.operator"): 0.5},
    )
    result = su.gum(model)
    assert model.outputs == ("V",)
    assert float(result.correlation("L", "D")) == pytest.approx(11 / 13, rel=1e-14)
    assert round(float(result["L"].u), 4) == 0.0054


def test_components_may_nest_have_units_and_be_shared_by_a_vector():
    error = su.components(scale="rectangular(0, 0.3) mm", zero="± 100 µm")
    inputs = {"L": su.components(["1 ± 0.03 cm", "2 ± 0.04 cm"], error=error), "unused": error}
    result = su.gum(su.Model(["d = L[1] - L[0]", "m = mean(L)"], inputs))
    assert result.outputs == ("d", "m")
    assert (float(result["d"].u), float(result["m"].variance)) == pytest.approx((0.05, 0.025**2 + 0.0004))


def test_mistakes_with_components():
    with pytest.raises(su.SymuncError, match=r"bias='± 0\.004'"):
        su.components(0.65, bias=0.004)
    inputs = {"L": su.components(1, bias="± 0.1"), "D": (1, 0.1)}
    with pytest.raises(su.SymuncError, match="one of its parts"):
        su.Model("L*D", inputs, correlations={("L", "D"): 0.5})


def test_inputs_that_only_look_alike_are_merged_with_a_warning(recwarn):
    first, second = (su.Model(f"{name} = x^2", {"x": "1 ± 0.1"}) for name in "ab")
    su.Model("a - b", {"a": first, "b": second, "x": "1 ± 0.1"})
    assert not recwarn
    with pytest.warns(su.SymuncWarning, match="each have x"):
        su.Model("a - b", {"a": first, "b": second})
