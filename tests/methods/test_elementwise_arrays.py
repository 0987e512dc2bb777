"""An elementwise equation is expanded for many elements at once, and each gets what it would get alone."""

import gc
import pickle
import random

import mpmath
import pytest

import symunc as su

pytestmark = pytest.mark.filterwarnings("ignore::symunc.errors.SymuncWarning")

EQUATIONS = [
    "y = a*sin(b)/(a + b)",
    "t = a - b; s = c^2 + exp(c*c + 1); y = s*abs(t) + c/t",
    "y = max(a, b)*tan(b/3) + c*erf(a)",
    "y = if(a > 1, sqrt(a), a^3)*atan2(b, c)",
    "y = cbrt(a)*cos(b) + floor(b) + c^a",
]


def any_input(rng):
    estimate, u = round(rng.uniform(-1, 3), 3), rng.choice([1e-6, 1e-3, 1e-3, 0.01, 0.1])
    return rng.choice([(estimate, u)] * 5 + [estimate, f"rectangular({estimate}, {u})"])


@pytest.mark.parametrize("equations", EQUATIONS)
def test_each_element_is_as_it_would_be_alone(equations):
    rng = random.Random(equations)
    a, b = ([any_input(rng) for _ in range(30)] for _ in range(2))
    whole = su.gum(su.Model(equations, {"a": a, "b": b, "c": "1.5 ± 0.001"}))["y"]
    for i, element in enumerate(whole):
        alone = su.gum(su.Model(equations, {"a": a[i], "b": b[i], "c": "1.5 ± 0.001"}))
        assert (element.mean, element.variance) == (alone.mean, alone.variance)
        # The probe point depends on an input's place, which can decide a note at the threshold of 5 %.
        serious, noted = ({n.code for n in alone.notes if n.serious or keep} for keep in (False, True))
        assert serious <= {note.code for note in element.notes} <= noted


def test_every_digit_of_an_element_is_right():
    estimates = [i / 7 for i in range(1, 601)]
    result = su.gum(su.Model("y = x*sin(x)", {"x": (estimates, 1e-6)}), digits=40)["y"]
    with mpmath.workdps(60):
        for i in (0, 21, 499, 500, 599):
            x = mpmath.mpf(repr(estimates[i]))
            assert abs(result[i].mean / (x * mpmath.sin(x)) - 1) < 1e-39
            assert abs(result[i].u * 10**6 / abs(mpmath.sin(x) + x * mpmath.cos(x)) - 1) < 1e-39


def test_an_element_that_cancels_in_doubles_is_right():
    result = su.gum(su.Model("y = cos(x) - 1", {"x": ([1e-9, 1.0], 1e-13)}))
    assert float(result[0].mean) == pytest.approx(-5e-19, rel=1e-14, abs=0)


def test_the_one_curved_element_of_a_long_array_gets_its_note():
    estimates = [0.01, *(100 + i for i in range(2999))]
    result = su.gum(su.Model("y = x^2*exp(c*c)*sin(c)/(1 + c)", {"x": (estimates, 0.1), "c": "1 ± 0.001"}))
    (note,) = result.notes
    assert note.serious
    assert "curvature in x[0]" in note.message


def test_an_element_that_bends_on_one_side_only_gets_its_note():
    """Monte Carlo gives u(y[2]) = 0.306, against 0.232 at first order."""
    inputs = {"a": ([21.1] * 3, 2.1), "b": ([3.0, 3.0, 0.5], 0.2), "c": "1 ± 0.1"}
    (note,) = su.gum(su.Model("y = b + atan(a*b + c)", inputs))[2].notes
    assert note.serious


def test_an_error_names_the_element():
    with pytest.raises(su.SymuncError, match=r"log\(x\[2\]\) needs a positive argument"):
        su.gum(su.Model("y = log(x)", {"x": ([1.0, 2.0, -1.0, 3.0], 0.01)}))


def test_a_shared_input_correlates_the_elements():
    result = su.gum(su.Model("y = k*x", {"x": ([3.0, 4.0, 5.0], 0.1), "k": "2 ± 0.01"}))
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert float(each.covariance("y[1]", "y[2]")) == pytest.approx(4 * 5 * 0.01**2)


def test_an_input_that_cancels_between_two_long_sums_is_noted():
    equations = "p = sum(x) + c; q = sum(z) + 2*c; y = exp(2*p - q) + p*q*w"
    inputs = {"x": ([0.0] * 30, 0.01), "z": ([0.0] * 30, 0.02), "c": "1 ± 0.1", "w": "0 ± 0.001"}
    (note,) = su.gum(su.Model(equations, inputs)).notes
    assert "The sensitivity of y to c is zero" in note.message


def test_a_python_function_may_follow_an_elementwise_stage():
    model = su.Model("t = 2*x; y = f(t)", {"x": ([1.0, 3.0], 0.01)}, functions={"f": lambda t: t * t})
    assert list(map(float, su.gum(model).u)) == pytest.approx([0.08, 0.24])


def test_the_garbage_collector_is_left_as_it_was():
    before = gc.get_threshold()
    with pytest.raises(su.SymuncError):
        su.gum(su.Model("1/x", {"x": "0 ± 1"}))
    assert gc.get_threshold() == before
