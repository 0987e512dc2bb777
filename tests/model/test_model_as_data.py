"""A model checks what it is given, never changes, and equals any other statement of itself."""

import copy
import pickle

import pytest
import sympy as sp

import symunc as su

X = {"x": "1 ± 0.1"}
SINGULAR = [["1 ± 0.1", 2], [2, 4]]


@pytest.mark.parametrize(
    ("equations", "inputs", "options", "message"),
    [
        (["a = b + x", "b = 2*c", "c = a"], X, {}, r"a needs b in 'a = b \+ x'; b needs c .*; c needs a"),
        (["a = b + x", "b = 2*a"], {"x": [1, 2]}, {}, "cycle: a needs b"),
        (["y = x", "y = 2*x"], X, {}, r"y is defined twice, by 'y = x' and by 'y = 2\*x'"),
        ("x = 2", X, {}, "defined twice: as an input and by 'x = 2'"),
        (["y = [x, x]", "y[0] = x"], X, {}, "defined twice"),
        ("y = a + b", {"a": [1, 2], "b": [1, 2, 3]}, {}, r"'y = a \+ b'.*vector of 2 and a vector of 3"),
        ("y = s + t", {"s": "1 ± 0.1 m", "t": "1 s"}, {}, r"'y = s \+ t'.*in m.*in s"),
        ("y = inv(A)", {"A": SINGULAR}, {}, r"'y = inv\(A\)' is singular"),
        ("y = solve(A, [1, 2])", {"A": SINGULAR}, {}, r"'y = solve.*' is singular"),
        ("y^2 + x = 0", X, {"unknowns": {"y": 1}}, r"y\^2 \+ x = 0"),
        ("(y - 1)^2 = x - 1", X, {"unknowns": {"y": 1}}, r"\(y - 1\)\^2 = x - 1"),
        ("y^2 = x", X, {}, "no single name on its left"),
        ("y + z = x", X, {"unknowns": {"y": 1, "z": 1}}, "1 equation.* 2 unknown"),
        (["y^2 = x", "y^3 = x"], X, {"unknowns": {"y": 1}}, "2 equation.* 1 unknown"),
        ("y^2 = x", X, {"unknowns": {"y": 1, "z": 1}}, "No equation fixes the unknown z"),
        ("y^2 = x", X, {"unknowns": {"x": 1}}, "both an input and an unknown"),
        ("y^2 = x", X, {"unknowns": {"y": "c"}}, "starting value of y holds c"),
        ("y^2 = x", X, {"unknowns": ["y"]}, "unknowns maps"),
        ([], X, {}, "no equation"),
        (5, X, {}, "An equation is text"),
        ("x", ["x"], {}, "inputs maps"),
        ("x", X, {"dependence": "liner"}, "Did you mean 'linear'"),
        ("x", X, {"title": 3}, "title is text"),
        ("x", X, {"units": "m"}, "units maps"),
        ("volume = x", X, {"units": {"volum": "L"}}, "Did you mean 'volume'"),
        ("x", X, {"correlations": {("x", "z"): 0.5}}, "'z', which is not an input"),
        ("a*b", {"a": "1 ± b", "b": "1 ± 0.1"}, {}, "refers to b"),
    ],
)
def test_bad_models_name_the_cause_and_the_equation(equations, inputs, options, message):
    with pytest.raises(su.SymuncError, match=message):
        su.gum(su.Model(equations, inputs, **options))


def test_a_model_cannot_be_changed():
    inputs = {"x": "1 ± 0.1"}
    model = su.Model("2*x", inputs)
    inputs["x"] = "5 ± 1"
    with pytest.raises(AttributeError):
        model.title = "new"
    with pytest.raises(TypeError):
        model.inputs["x"] = 3
    assert float(su.gum(model).mean) == 2


def test_equality_is_by_meaning():
    model = su.Model("y = a*b", {"a": "1 ± 0.1", "b": "2.0(2)"}, correlations={("a", "b"): 0.5})
    a, b, y = sp.symbols("a b y", positive=True)
    same = su.Model(sp.Eq(y, b * a), {"b": (2, 0.2), "a": (1, 0.1)}, correlations=[[1, "1/2"], [0.5, 1]])
    assert model == same
    assert hash(model) == hash(same)
    assert model != su.Model("y = a*b", model.inputs)
    assert model != su.Model("y = a/b", model.inputs, correlations=model.correlations)
    assert model != su.Model("y = a*b", model.inputs, correlations=model.correlations, title="Area")


@pytest.mark.parametrize(
    "model",
    [
        su.Model("x*y"),
        su.Model("y^2 = q", {"q": "4 m^2 ± 10 cm^2"}, unknowns={"y": "100 cm"}),
        su.recurrence("x = x + w", {"x": 0, "w": "1 ± 0.1"}, steps=3, redrawn="w"),
        su.Model("2*v", {"v": su.Model("L^2", {"L": su.components(1, bias="± 0.1")})}),
    ],
    ids=["bare", "implicit with units", "recurrence", "linked with components"],
)
def test_pickles_and_copies_give_the_same_results(model):
    for twin in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert twin == model
        assert su.gum(twin).variance == su.gum(model).variance


def test_outputs_are_what_no_other_equation_uses():
    assert su.Model(["c = a + b", "a = x", "b = 2*x", "d = a"], X).outputs == ("c", "d")
    assert su.Model("x*y").outputs == ("z",)
    assert su.Model(["p = [x, 2*x]", "q = p[0]"], X).outputs == ("q",)
    assert su.Model(["y^2 = q", "q = 2*x"], X, unknowns={"y": 1}).outputs == ("y",)


def test_a_deep_chain_in_reverse_order_needs_no_recursion():
    chain = [f"s{i + 1} = s{i} + v[0]" for i in reversed(range(1500))]
    assert float(su.gum(su.Model(chain, {"s0": 0, "v": ["1 ± 0.1"]})).u) == pytest.approx(150)


def test_an_expectation_may_use_the_symbols_arrays_and_units_of_the_model():
    mu, sigma = sp.symbols("mu sigma")
    assert su.exact(su.Model("y = x^2", {"x": "mu ± sigma"})).expectation("(x - mu)*y") == 2 * mu * sigma**2
    result = su.gum(su.Model("y = sum(s)", {"s": ["2 ± 0.1 km", "500 m"], "a": "30 deg"}, units={"y": "m"}))
    assert float(result.expectation("y^2")) == pytest.approx(2500**2 + 100**2)
    assert float(result.expectation("sum(s)*sin(a)")) == pytest.approx(1.25)
