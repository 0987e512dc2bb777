"""Fits against published figures, geometry, and a brute-force vote in plain NumPy."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import sympy as sp

import symunc as su

GRAVITATION = Path(__file__).parents[1] / "data" / "gravitation.csv"
X = np.linspace(0, 10, 30)
WIDE = {"a": (-10, 10), "b": (-10, 10)}
# Both points must be hit, so a and a + b are independent and uniform on 1 ± 0.3 and 3 ± 0.3.
TWO_POINTS = {"x": [0, 1], "y": [1, 3], "u_y": 0.3}
UNIFORM_U = 0.3 / 3**0.5


def noise(size, seed=1):
    return np.random.default_rng(seed).normal(0, size, len(X))


def holds(cluster, **truth):
    return all(cluster.hull[name][0] <= value <= cluster.hull[name][1] for name, value in truth.items())


def voters(result, votes, count=60_000):
    """Random points with a majority, from a region half as large again as the hulls."""
    hulls = np.array([list(cluster.hull.values()) for cluster in result.clusters])
    low, high = hulls[:, :, 0].min(axis=0), hulls[:, :, 1].max(axis=0)
    margin = (high - low) / 4
    points = np.random.default_rng(7).uniform(low - margin, high + margin, (count, len(low)))
    hit = votes(*points.T[:, :, None])
    return points[2 * hit.sum(axis=1) > hit.shape[1]]


def assert_enclosed(result, points):
    low, high = (np.concatenate([getattr(c, end) for c in result.clusters]) for end in ("_low", "_high"))
    assert len(points) > 100
    assert all(((low <= point) & (point <= high)).all(axis=1).any() for point in points[:400])


def assert_moments(cluster, points):
    error = 4 / len(points) ** 0.5
    mean, u = np.array(list(cluster.mean.values())), np.array(list(cluster.u.values()))
    assert (abs(mean - points.mean(axis=0)) < error * u).all()
    assert u == pytest.approx(points.std(axis=0), rel=error)


def test_gravitational_constant_of_gutowski():
    result = su.fit("y = G", GRAVITATION, parameters={"G": (6.66, 6.69)})
    (cluster,) = result.clusters
    assert (round(cluster.mean["G"], 6), round(cluster.u["G"], 6)) == (6.673542, 0.000054)
    assert cluster.hull["G"] == pytest.approx((6.6734493, 6.6736356), abs=6e-8)
    assert cluster.outliers == (0, 3, 4, 8, 10)
    assert not result.notes


@pytest.mark.parametrize(("scale", "reach"), [(1, 10), (1, 1e9), (1e-170, 10), (1e170, 10)])
def test_parallelogram_needs_no_tuning_at_any_scale(scale, reach):
    data = {"x": [0, 1], "y": [scale, 3 * scale], "u_y": 0.3 * scale}
    ranges = {"a": (-reach * scale, reach * scale), "b": (0, 5 * scale)}
    (cluster,) = su.fit("y = a + b*x", data, ranges, limits=True).clusters
    assert [value / scale for value in cluster.mean.values()] == pytest.approx([1, 2], abs=1e-4)
    assert [u / scale for u in cluster.u.values()] == pytest.approx([UNIFORM_U, 2**0.5 * UNIFORM_U], rel=1e-3)
    assert cluster.correlation("b", "a") == pytest.approx(-(0.5**0.5), abs=1e-3)
    assert [end / scale for end in cluster.hull["b"]] == pytest.approx([1.4, 2.6], abs=5e-3)


def test_line_with_40_per_cent_gross_outliers():
    rng = np.random.default_rng(3)
    spoilt = np.sort(rng.choice(30, 12, replace=False))
    y = 1 + 2 * X + noise(0.05)
    y[spoilt] += rng.choice([-1, 1], 12) * rng.uniform(3, 30, 12)
    result = su.fit("y = a + b*x", {"x": X, "y": y, "u_y": 0.1}, WIDE)
    (cluster,) = result.clusters
    assert holds(cluster, a=1, b=2)
    assert cluster.outliers == tuple(spoilt)
    points = voters(result, lambda a, b: abs(a + b * X - y) <= 0.1 * 1.489787)
    assert_enclosed(result, points)
    assert_moments(cluster, points)


def test_decay_with_uncertain_x():
    x, y = X + noise(0.1, 2), 5 * np.exp(-X / 3) + noise(0.03)
    data = {"x": x, "u_x": 0.1, "y": y, "u_y": 0.03}
    result = su.fit("y = A*exp(-x/tau)", data, {"A": (0, 50), "tau": (0, 50)})
    dx, dy = 0.1 * result.extension, 0.03 * result.extension
    points = voters(
        result,
        lambda a, tau: (a * np.exp(-(x + dx) / tau) <= y + dy) & (a * np.exp(-(x - dx) / tau) >= y - dy),
    )
    assert holds(result.clusters[0], A=5, tau=3)
    assert_enclosed(result, points)
    assert_moments(result.clusters[0], points)


def test_implicit_circle():
    x, y = 1 + 3 * np.cos(0.6 * X) + noise(0.05, 2), -2 + 3 * np.sin(0.6 * X) + noise(0.05)
    data = {"x": x, "y": y, "u_x": 0.05, "u_y": 0.05}
    result = su.fit("(x - a)^2 + (y - b)^2 = r^2", data, WIDE | {"r": (0, 10)})
    half = 0.05 * result.extension

    def votes(a, b, r):
        nearest = np.hypot(np.maximum(abs(x - a) - half, 0), np.maximum(abs(y - b) - half, 0))
        return (nearest <= r) & (r <= np.hypot(abs(x - a) + half, abs(y - b) + half))

    (cluster,) = result.clusters
    assert holds(cluster, a=1, b=-2, r=3)
    assert_enclosed(result, voters(result, votes))
    assert_moments(cluster, voters(result, votes))


def test_two_peaks_have_two_mirror_solutions_until_constrained():
    equation, ranges = "y = 1/(1 + (x - p)^2) + 1/(1 + (x - q)^2)", {"p": (0, 10), "q": (0, 10)}
    data = {"x": X, "y": 1 / (1 + (X - 3) ** 2) + 1 / (1 + (X - 7) ** 2) + noise(0.005), "u_y": 0.01}
    result = su.fit(equation, data, ranges)
    first, second = sorted(result.clusters, key=lambda cluster: cluster.mean["p"])
    assert holds(first, p=3, q=7)
    assert holds(second, p=7, q=3)
    assert first.u["p"] == pytest.approx(second.u["q"], rel=0.01)
    assert [note.code for note in result.notes] == ["several-solutions"]
    (only,) = su.fit(equation, data, ranges, constraints="p < q").clusters
    assert only.mean == pytest.approx(first.mean, abs=1e-3)


CURVES = {
    "a*sin(b*x)": lambda a, b: a * np.sin(b * X),
    "a/(x - b)": lambda a, b: a / (X - b),
    "a*log(x - b + 3)": lambda a, b: a * np.log(X - b + 3),
    "abs(x - a*b) + b": lambda a, b: abs(X - a * b) + b,
    "if(x < 3*b, a*x, b)": lambda a, b: np.where(3 * b > X, a * X, b),
    "a*x^b": lambda a, b: a * X**b,
}


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("options", [{"resolution": 0.02}, {"max_boxes": 60}])
def test_no_point_with_a_majority_is_outside_the_boxes(curve, options):
    rng = np.random.default_rng(len(curve))
    y, u = CURVES[curve](2.1, 1.3) + noise(0.1), rng.uniform(0.1, 0.4, 30)
    y[rng.choice(30, 6)] += 5
    result = su.fit(f"y = {curve}", {"x": X, "y": y, "u_y": u}, {"a": (0, 5), "b": (0.1, 5)}, **options)
    points = np.array([2.1, 1.3]) + rng.normal(size=(20_000, 2)) * rng.choice([0.01, 0.1, 1], (20_000, 1))
    points = points[((points > 0.1) & (points < 5)).all(axis=1)]
    with np.errstate(all="ignore"):
        hits = (abs(CURVES[curve](*points.T[:, :, None]) - y) <= result.extension * u).sum(axis=1)
    assert_enclosed(result, points[hits > 15])


def test_certified_boxes_have_a_majority_throughout():
    y = 1 + 2 * X + noise(0.1)
    data = {"x": X, "u_x": 0.02, "y": y, "u_y": 0.1}
    (cluster,) = su.fit("y = a + b*x", data, WIDE, limits=True).clusters
    low, high = cluster._low[cluster._certified], cluster._high[cluster._certified]
    assert len(low) > 100
    for a in (low[:, :1], high[:, :1]):
        for b in (low[:, 1:], high[:, 1:]):
            assert ((abs(a + b * X - y) <= 0.1 + 0.02 * b + 1e-12).sum(axis=1) > 15).all()


def test_a_repeated_uncertain_control_does_not_widen_the_result():
    # At x = 5 ± 0.01, x² - 10x is -25 to within 1e-4. Plain interval arithmetic would say ± 0.2.
    data = {"x": [5], "u_x": 0.01, "y": [-24], "u_y": 0.01}
    (cluster,) = su.fit("y = x^2 - 10*x + c", data, {"c": (0, 3)}, limits=True).clusters
    assert cluster.hull["c"] == pytest.approx((0.9899, 1.01), abs=3e-4)


def test_several_uncertain_controls():
    data = {"x": [1, 0], "y": [0, 1], "z": [2, 3], "u_x": [0.1, 0], "u_y": [0, 0.2], "u_z": 0}
    (cluster,) = su.fit("z = a*x + b*y", data, WIDE, limits=True).clusters
    assert [*cluster.hull["a"], *cluster.hull["b"]] == pytest.approx([2 / 1.1, 2 / 0.9, 2.5, 3.75], abs=5e-3)


def test_an_equality_constraint_leaves_a_line_of_solutions():
    # With b = 2a the second point allows 3a = 3 ± 0.3.
    (cluster,) = su.fit("y = a + b*x", TWO_POINTS, WIDE, limits=True, constraints=["b = 2*a"]).clusters
    assert cluster.u == pytest.approx({"a": UNIFORM_U / 3, "b": 2 * UNIFORM_U / 3}, rel=0.01)
    assert cluster.correlation("a", "b") > 0.999


@pytest.mark.parametrize("fixed", [2, "2", (2, 2)])
def test_a_fixed_parameter(fixed):
    (cluster,) = su.fit("y = a + b*x", TWO_POINTS, {"b": fixed, "a": (-5, 5)}, limits=True).clusters
    assert cluster.mean == pytest.approx({"b": 2, "a": 1})
    assert cluster.u == pytest.approx({"b": 0, "a": UNIFORM_U}, rel=1e-5)


def test_a_coarse_resolution_widens_the_hull_but_not_the_uncertainty():
    (cluster,) = su.fit(
        "y = a + b*x", TWO_POINTS, WIDE, limits=True, resolution={"a": 0.2, "b": 0.4}
    ).clusters
    assert (cluster._high - cluster._low).min(axis=0).tolist() == [20 / 128, 20 / 64]
    assert cluster.hull["b"][1] > 2.7
    assert cluster.u["a"] == pytest.approx(UNIFORM_U, rel=0.02)


@pytest.mark.parametrize(
    "equation",
    [
        "a + x = y",
        "a + x",
        "y - a - x = 0",
        "exp(y) = exp(a + x)",
        sp.Eq(sp.Symbol("y"), sp.sympify("a + x")),
    ],
)
def test_forms_of_one_equation_agree(equation):
    (cluster,) = su.fit(equation, {"x": [1], "y": [3], "u_y": [0.3]}, {"a": (0, 5)}, limits=True).clusters
    assert cluster.hull["a"] == pytest.approx((1.7, 2.3), abs=1e-5)


def test_a_data_frame():
    frame = pytest.importorskip("pandas").read_csv(GRAVITATION).iloc[::-1]
    result = su.fit("y = G", frame, {"G": (6.66, 6.69)})
    assert result.clusters[0].outliers == (0, 2, 6, 7, 10)
    assert "JILA-10, UZur-06" in str(result)


@pytest.mark.parametrize(
    "merge", [lambda inputs, more: inputs | more, lambda inputs, more: {**inputs, **more}]
)
def test_a_calibration_goes_into_a_model_with_its_correlation(merge):
    result = pickle.loads(pickle.dumps(su.fit("y = a + b*x", TWO_POINTS, WIDE, limits=True)))
    model = su.Model("y = a + b*x0", merge(result.clusters[0].inputs, {"x0": "0.5 ± 0.1"}))
    # Half way, the line is the average of its two independent ends.
    assert float(su.gum(model).u) == pytest.approx(np.hypot(UNIFORM_U / 2**0.5, 0.2), rel=1e-3)
