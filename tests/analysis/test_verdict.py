"""The verdict says what to report, how far first order is off and why, and whether its interval holds."""

import io
import math
import random
import re

import pytest

import symunc as su

PENDULUM = "g = 4*pi^2*L/T^2"
READINGS = """V,I,phi
5.007,.019663,1.0456
4.994,.019639,1.0438
5.005,.019640,1.0468
4.990,.019685,1.0428
4.999,.019678,1.0433
"""


def flat(comparison):
    return " ".join(str(comparison).split())


def test_the_verdict_gives_the_figures_and_the_cause():
    # A lognormal: mean exp(0.18) = 1.197 and u = 0.788, with the quantiles exp(±1.96·0.6).
    verdict = su.compare(su.Model("y = exp(x) + c", {"x": "0 ± 0.6", "c": "0 ± 0.001"})).verdict
    for part in "0.25 u too low", "24 % too small", "curvature in x", "y = 1.20 ± 0.79", "report [0.3, 3.2]":
        assert part in verdict


def test_a_right_u_does_not_make_the_interval_right():
    """JCGM 101 9.2.4 has ±17.0, and 9.2.3 has ±3.88 beside the GUM's ±3.92."""
    inputs = dict.fromkeys("abcd", "rectangular(0, sqrt(3))")
    assert su.compare(su.Model("a + b + c + d", inputs)).verdict.endswith("[-3.9, 3.9], holds.")
    comparison = su.compare(su.Model("a + b + c + d", inputs | {"d": "rectangular(0, 10*sqrt(3))"}))
    assert comparison.order == 1
    assert "good" not in comparison.verdict
    assert "does not hold, because d dominates u and is not normal: report [-17, 17]" in comparison.verdict


def test_the_gums_own_figures_are_never_both_faulted_and_recommended():
    rng = random.Random(1)
    for _ in range(15):
        model = su.Model("x^2", {"x": (round(rng.uniform(1, 3), 3), round(rng.uniform(0.02, 0.2), 3))})
        verdict, figures = su.compare(model).verdict, su.gum(model).text().partition("  ")[0]
        assert (f"eport {figures}" in verdict) is not bool(re.search("not good|slightly off", verdict))


def test_repeated_readings_are_judged_like_for_like():
    inputs = {"L": "0.995 ± 0.002", "T": "observations(2.01, 1.99, 2.00, 2.02, 1.98)"}
    comparison = su.compare(su.Model(PENDULUM, inputs))
    assert comparison.verdict.startswith("First order is good for g: report g = 9.820 ± 0.072.")
    assert flat(comparison).count("t distribution") == 1
    assert "u(g) = 0.10" in flat(comparison)
    assert "pole" not in flat(comparison)
    # Four degrees of freedom double the variance of T.
    wider = 9.8203 * math.sqrt((0.002 / 0.995) ** 2 + 2 * 0.00005)
    assert float(comparison.reference.u) == pytest.approx(wider, rel=2e-3)


@pytest.mark.parametrize(("readings", "ends"), [("1, 2", "[-4.9, 7.9]"), ("1, 2, 3", "[-0.5, 4.5]")])
def test_two_or_three_readings_get_an_answer(readings, ends):
    """Student's t is 12.71 and 4.303."""
    comparison = su.compare(su.Model("y = x", {"x": f"observations({readings})"}))
    assert comparison.order == 1
    assert f"{ends}, holds" in comparison.verdict
    assert "no usable u" in flat(comparison)


def test_simultaneous_readings_need_no_footnote():
    text = flat(su.compare(su.Model("Z = V/I + 0*phi", su.read_observations(io.StringIO(READINGS)))))
    assert "Z = 254.26 ± 0.24" in text
    assert "(1)" not in text


def test_a_doubt_about_celsius_does_not_spoil_the_verdict():
    inputs = {"m": "2 ± 0.001 kg", "c": "4180 J/(kg*K)", "T": "20 ± 0.1 °C"}
    assert su.compare(su.Model("Q = m*c*T", inputs)).order == 1


def test_one_outputs_failure_leaves_anothers_closed_form():
    model = su.Model(["s = a^2", "q = 1/a"], {"a": "1 ± 1"})
    comparison = su.compare(model)
    assert re.search(r"(?m)^Exact closed form +2\.0 +2\.4 ", str(comparison))
    assert "Report s = 2.0 ± 2.4" in comparison.verdict
    assert "q has no true u, because a reaches 0" in comparison.verdict


def test_rows_that_are_empty_or_repeat_are_left_out_unless_asked_for():
    model = su.Model("c = 1000*m/V", {"m": "100.28 ± 0.05", "V": "100 ± 0.07"})
    assert not re.search("Taylor|Exact|pole|variance", flat(su.compare(model)))
    assert re.search(
        "degree 2.*Exact.*pole", flat(su.compare(model, ["taylor:2", "exact"])).replace("(1)", "")
    )


def test_a_rectangular_input_is_blamed_for_the_interval_beside_slight_curvature():
    verdict = su.compare(su.Model("R = 4980/I", {"I": "rectangular(21, 1)"})).verdict
    assert "slightly off" in verdict and "does not hold, because I dominates u and is not normal" in verdict
