import itertools
import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import symunc as su
from symunc.methods.monte_carlo import ordered, sampler, simulation
from symunc.methods.monte_carlo.tally import Tally


def run(equations, inputs, draws=100_000, seed=1, **model):
    return su.monte_carlo(su.Model(equations, inputs, **model), draws, seed=seed)


def codes(result):
    return [note.code for note in result.notes]


def floats(values):
    return [float(value) for value in values]


def test_sum_of_four_rectangles_jcgm_101_9_2_3():
    result = run("a + b + c + d", dict.fromkeys("abcd", "rectangular(0, sqrt(3))"), 1e6)
    assert float(result.u) == pytest.approx(2, rel=0.003)
    assert floats(result.interval(0.95)) == pytest.approx([-3.8794, 3.8794], abs=0.02)
    assert floats([result.skewness, result.kurtosis]) == pytest.approx([0, 2.7], abs=0.015)
    assert not result.notes


def test_comparison_loss_jcgm_101_9_4():
    result = run("a^2 + b^2", dict.fromkeys("ab", "0 ± 0.005"), 1e6)
    assert floats([result.mean, result.u, result.bias]) == pytest.approx([50e-6] * 3, rel=0.005)
    assert floats(result.interval(0.95, kind="shortest")) == pytest.approx([0, 149.79e-6], abs=1e-6)


def test_standard_errors_match_the_scatter_between_seeds():
    results = [run("x", {"x": "gamma(4, 1)"}, 5000, seed) for seed in range(80)]
    scatter = np.std([floats([r.mean, r.u, *r.interval(0.95)]) for r in results], axis=0, ddof=1)
    names = [f"standard_error_{name}" for name in ("mean", "u", "low", "high")]
    stated = np.mean([[float(r.details[name]) for name in names] for r in results], axis=0)
    assert stated == pytest.approx(scatter, rel=0.25)


@pytest.mark.parametrize("draws", [150_001, "adaptive"])
def test_the_number_of_cores_changes_nothing(monkeypatch, draws):
    answers = set()
    for cores in 1, 2, 5:
        monkeypatch.setattr(sampler, "cores", lambda cores=cores: cores)
        result = run(
            "a*sin(b)", {"a": "uniform(1, 2)", "b": "1 ± 0.1"}, draws, correlations={("a", "b"): 0.5}
        )
        answers.add((result.mean, result.u, result.kurtosis, *result.interval(), result.details["draws"]))
    assert len(answers) == 1


def test_a_drawn_seed_is_recorded():
    first = run("x", {"x": "0 ± 1"}, 100, None)
    assert run("x", {"x": "0 ± 1"}, 100, first.details["seed"]).mean == first.mean
    assert str(first.details["seed"]) in str(first)


def test_later_questions_are_answered_from_the_same_draws():
    inputs = {"w": "5 ± 1", "a": "1 ± 0.1", "b": "gamma(0.5, 1)", "c": "0 ± 1"}
    result = run(["s = a + b", "y = 2*s + c"], inputs, 40_000, correlations={("w", "c"): 0.5})
    assert float(2 * result["s"].mean + result["c"].mean) == pytest.approx(float(result.mean), rel=1e-12)
    parts = 2 * result.covariance("y", "s") + result.covariance("y", "c")
    assert float(parts) == pytest.approx(float(result.variance), rel=1e-12)
    assert float(result.covariance("y", "w")) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize(("dependence", "u"), [("copula", 2.613959), ("linear", math.sqrt(6.8364444))])
def test_both_joint_laws(dependence, u):
    inputs = {"x": "rectangular(2, 1)", "z": "rectangular(3, 1)"}
    result = run("x*z", inputs, 400_000, correlations={("x", "z"): 0.6}, dependence=dependence)
    assert floats([result.mean, result.u]) == pytest.approx([6.2, u], rel=0.003)
    assert codes(result) == ["dependence-assumed"]


@pytest.mark.parametrize("exponent", [12, 25])
def test_u_far_below_the_mean(exponent):
    result = run("sqrt(a*b)", {"a": f"4 ± 4e-{exponent}", "b": f"rectangular(1, 3e-{exponent})"})
    tiny = sp.Rational(1, 10**exponent)
    assert float(result.u / tiny) == pytest.approx(2, rel=0.01)
    assert abs(float(result.bias / tiny)) < 0.03
    low, high = result.interval()
    assert 3.5 < float((high - 2) / tiny) < 3.92
    assert float((2 - low) / (high - 2)) == pytest.approx(1, rel=0.02)
    assert not result.notes


def test_cancellation_beyond_doubles_is_reported():
    with pytest.warns(su.SymuncWarning, match="Rounding"):
        run("sin(x) - x", {"x": "0 ± 1e-9"}, 1000)


def test_values_beyond_the_range_of_doubles():
    result = run("x^2", {"x": "1e200 ± 1e198"})
    assert float(result.u / sp.Integer(10) ** 398) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("equation", ["x - x + 3", "2 + sin(x)^2 + cos(x)^2", "k"])
def test_no_spread(equation):
    result = run(equation, {"x": "1 ± 0.1", "k": 3}, 1000)
    assert floats([result.mean, result.u, *result.interval(0.9)]) == pytest.approx([3, 0, 3, 3], abs=1e-13)


@pytest.mark.parametrize("rate", [0.7, 3.3, 5.1])
def test_counts_are_whole_numbers(rate):
    result = run("step(n - 3) + 0*sqrt(n)", {"n": su.poisson(rate)})
    assert float(result.mean) == pytest.approx(stats.poisson(rate).sf(2), abs=0.005)
    assert floats(result["n"].interval(0.9)) == list(stats.poisson(rate).interval(0.9))


@pytest.mark.parametrize(
    ("text", "mean", "u"), [("lognormal(1, 9)", 1, 9), ("gamma(0.1, 1)", -10.42375, 10.07141)]
)
def test_inputs_that_span_many_decades(text, mean, u):
    result = run("log(x)", {"x": text})
    assert floats([result.mean, result.u]) == pytest.approx([mean, u], abs=0.15)
    assert result.details["undefined_draws"] == 0


def test_an_output_that_spans_many_decades():
    ends = run("exp(100*x)", {"x": "0 ± 1"}).interval()
    assert [float(sp.log(end)) for end in ends] == pytest.approx([-196, 196], abs=3)


def test_implicit_equation():
    result = run("y^3 = x", {"x": "uniform(1, 8)"}, unknowns={"y": 1.5})
    assert float(result.mean) == pytest.approx(45 / 28, rel=0.002)


def test_draws_outside_the_domain_are_counted():
    with pytest.warns(su.SymuncWarning, match=r"sqrt\(x\) in 'y = 1 \+ sqrt\(x\)' has no real value"):
        result = run("y = 1 + sqrt(x)", {"x": "uniform(-1, 3)"})
    assert result.details["undefined_draws"] == pytest.approx(25_000, rel=0.02)
    assert float(result.mean) == pytest.approx(1 + 2 / math.sqrt(3), rel=0.003)
    assert float(result["x"].mean) == pytest.approx(1.5, abs=0.015)


def test_a_model_that_is_nowhere_defined():
    with pytest.raises(su.SymuncError, match=r"'log\(x\)' has no real value"):
        run("log(x)", {"x": "-5 ± 0.1"})


@pytest.mark.parametrize(
    ("equation", "text", "high"),
    [
        ("exp(x^2)", "0 ± 1", math.exp(stats.chi2(1).ppf(0.975))),
        ("1/x", "0 ± 1", 1 / stats.norm.ppf(0.525)),
        ("x", "student_t(0, 1, 2)", stats.t(2).ppf(0.975)),
        ("tan(x)", "uniform(-pi/2, pi/2)", stats.cauchy.ppf(0.975)),
    ],
)
def test_an_interval_without_moments(equation, text, high):
    with pytest.warns(su.SymuncWarning, match="no-moments"):
        result = run(equation, {"x": text}, 400_000)
    assert float(result.interval(0.95).high) == pytest.approx(high, rel=0.06)
    assert "standard_error_u" not in result.details


def test_overflow_keeps_its_place_in_the_interval():
    result = run("exp(exp(3*x))", {"x": "0 ± 1"})
    assert "no-moments" in codes(result)
    assert result.interval(0.99).high == sp.oo


@pytest.mark.parametrize(
    ("equation", "text"),
    [("x", "student_t(0, 1, 5)"), ("exp(x)", "0 ± 1"), ("1/x", "10 ± 0.1"), ("x^3", "0 ± 1")],
)
def test_long_tails_with_a_variance_raise_no_alarm(equation, text):
    assert not any(note.serious for note in run(equation, {"x": text}).notes)


def test_kurtosis_that_does_not_exist():
    with pytest.raises(su.NoMomentsError, match="no kurtosis"):
        _ = run("x", {"x": "student_t(0, 1, 4)"}, 1000).kurtosis


def test_a_jump_within_reach():
    assert "non-smooth" in codes(run("atan2(y, x)", {"x": "-1 ± 0.01", "y": "0.02 ± 0.01"}))
    assert not codes(run("atan2(y, x)", {"x": "1 ± 0.01", "y": "0.02 ± 0.01"}))


def test_many_outputs(monkeypatch):
    monkeypatch.setattr(simulation, "ROOM", 100_000)
    result = run([f"y{k} = a + {k}*b" for k in range(20)], {"a": "0 ± 1", "b": "0 ± 1"}, 20_000)
    assert float(result.covariance("y2", "y19")) == pytest.approx(39, rel=0.04)
    assert float(result["y17"].interval().high) == pytest.approx(1.96 * math.sqrt(290), rel=0.03)


def test_adaptive_procedure_reaches_its_tolerance():
    model = su.Model("a + b", {"a": "0 ± 0.3", "b": "0 ± 0.4"})
    result = su.monte_carlo(model, "adaptive", seed=1)
    assert float(result.details["tolerance"]) == 0.005
    # The ends are the slowest: their standard error is 2.67 u/√M, and twice that has to reach δ.
    assert result.details["draws"] == pytest.approx((2 * 2.67 * 0.5 / 0.005) ** 2, rel=0.7)
    assert floats(result.interval()) == pytest.approx([-0.97998, 0.97998], abs=0.01)
    with pytest.warns(su.SymuncWarning, match="limit of 100,000 draws"):
        su.monte_carlo(model, 100_000, tolerance=1e-5, seed=1)


def test_merged_moments_equal_those_of_the_whole():
    rng = np.random.default_rng(3)
    rows = rng.lognormal(size=(2, 1000)) * np.linspace(1, 50, 1000)
    parts = [rows[:, a:b] for a, b in itertools.pairwise([0, 1, 300, 320, 1000])]
    first, *others = (Tally.of(1e200 * p, 1e200 * p.min(1), 1e200 * p.max(1), True) for p in parts)
    total = sum(others, first)
    assert total.u / 1e200 == pytest.approx(rows.std(axis=1, ddof=1), rel=1e-12)
    assert total.standard_moment(0, 3) == pytest.approx(stats.skew(rows[0]), rel=1e-12)
    assert total.standard_moment(1, 4) == pytest.approx(stats.kurtosis(rows[1], fisher=False), rel=1e-12)
    assert total.correlation(0, 1) == pytest.approx(np.corrcoef(rows)[0, 1], rel=1e-12)


@pytest.mark.parametrize("arrange", [np.array, np.sort, np.round])
def test_order_statistics_equal_those_of_a_full_sort(arrange):
    draws = arrange(np.random.default_rng(4).gamma(3, size=100_000))
    rising, values = np.sort(draws), ordered.Ordered(draws)
    assert [values.quantile(p) for p in (0.001, 0.975, 0.025)] == list(rising[[99, 97_499, 2499]])
    best = np.argmin(rising[95_000:] - rising[:5000])
    assert values.shortest(0.95, len(draws))[:2] == (rising[best], rising[best + 95_000])
    assert values.quantile(0.4) == rising[39_999]


def test_thinning_keeps_the_quantiles():
    draws = np.random.default_rng(1).random(2_000_000)
    collector = ordered.Collector(200_000, len(draws))
    for part in np.array_split(draws, 300):
        collector.add(part)
    kept = collector.finish()
    assert len(kept) <= 200_000
    for p in 0.025, 0.5, 0.975:
        sampling_error = math.sqrt(p * (1 - p) / len(draws))
        assert kept.quantile(p) == pytest.approx(np.quantile(draws, p), abs=sampling_error / 1.5)


@pytest.mark.parametrize("index", [0.5, 1, 3])
def test_hill_estimate_of_a_pareto_tail(index):
    draws = np.random.default_rng(1).random(1_000_000) ** (-1 / index)
    assert ordered.Ordered(draws).tail_index(1000) == pytest.approx(index, rel=0.15)


def test_histogram_follows_the_density():
    edges, density = run("x", {"x": "5 ± 2"}, 400_000)._propagation.histogram("y", 30)
    assert density == pytest.approx(np.diff(stats.norm(5, 2).cdf(edges)) / np.diff(edges), abs=0.004)


def test_a_result_survives_pickling():
    result = run("a*n", {"a": "1 ± 0.1", "n": "poisson(3)"}, 1000)
    assert pickle.loads(pickle.dumps(result)).covariance("y", "a") == result.covariance("y", "a")


@pytest.mark.parametrize(
    ("inputs", "options", "message"),
    [
        ({"x": "moments(0, 1, 0, 3)"}, {}, "Input 'x'.*only by its moments.*cannot be sampled"),
        ({"x": "mu ± 1"}, {}, "mu has no value"),
        ({"x": "0 ± 1"}, {"draws": 1}, "draws must be a whole number"),
        ({"x": "0 ± 1"}, {"draws": 10.5}, "draws must be a whole number"),
        ({"x": "0 ± 1"}, {"seed": -1}, "seed must be"),
        ({"x": "0 ± 1"}, {"p": 95}, "p must be a probability"),
        ({"x": "0 ± 1"}, {"tolerance": 0}, "tolerance must be"),
        ({"x": "0 ± 1"}, {"tolerance": 1, "significant_digits": 1}, "not both"),
        ({"x": "0 ± 1"}, {"tolerance": 1, "draws": 100}, "at least 100,000 draws"),
    ],
)
def test_bad_input(inputs, options, message):
    with pytest.raises(su.SymuncError, match=message):
        su.monte_carlo(su.Model("2*x", inputs), **options)


def test_too_few_draws_for_an_interval():
    with pytest.raises(su.SymuncError, match="advises about 1e\\+08"):
        run("x", {"x": "0 ± 1"}, 1000).interval(0.9999)


def test_a_root_is_not_taken_for_a_pole():
    # The output lies between 0 and about 1, but nearly all draws sit at one value.
    assert "no-moments" not in codes(run("sqrt(abs(min(z, 0.5)))", {"z": "1.2 ± 0.3"}, 50_000))
