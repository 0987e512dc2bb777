"""Random models whose moments can be had another way: the stated error must cover the true one."""

import math
import os
import random
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest
from scipy import integrate, special, stats

import symunc as su

# Raise it for a longer run.
MODELS = int(os.environ.get("SYMUNC_RANDOM_MODELS", "2"))


class Input(NamedTuple):
    text: str
    law: object  # from scipy.stats
    characteristic: object  # of the deviation from the mean
    gauss: object  # from a size to nodes and weights


def random_input(rng, mean, u, families=("normal", "rectangular", "arcsine", "triangular", "gamma")):
    family, mean, a = rng.choice(families), round(mean, 3), float(f"{u:.3g}")
    if family == "normal":
        law, phi = stats.norm(mean, a), lambda t: np.exp(-((a * t) ** 2) / 2)
        return Input(f"{mean} ± {a}", law, phi, lambda n: scaled(special.roots_hermitenorm(n), mean, a))
    if family == "rectangular":
        law, phi = stats.uniform(mean - a, 2 * a), lambda t: np.sinc(a * t / np.pi)
        return Input(f"{family}({mean}, {a})", law, phi, lambda n: scaled(special.roots_legendre(n), mean, a))
    if family == "arcsine":
        law, phi = stats.arcsine(mean - a, 2 * a), lambda t: special.j0(a * t)
        return Input(f"{family}({mean}, {a})", law, phi, lambda n: scaled(special.roots_chebyt(n), mean, a))
    if family == "triangular":

        def gauss(n):
            x, w = special.roots_jacobi(n, 1, 0)
            return scaled((np.r_[x + 1, -x - 1] / 2, np.r_[w, w]), mean, a)

        law = stats.triang(0.5, mean - a, 2 * a)
        return Input(f"{family}({mean}, {a})", law, lambda t: np.sinc(a * t / 2 / np.pi) ** 2, gauss)
    k = min(max(round((mean / a) ** 2), 2), 100)
    scale = round(abs(mean) / k, 5) + 1e-5
    law, phi = stats.gamma(k, scale=scale), lambda t: np.exp(-1j * t * k * scale) / (1 - 1j * scale * t) ** k
    return Input(
        f"gamma({k}, {scale:.5f})", law, phi, lambda n: scaled(special.roots_genlaguerre(n, k - 1), 0, scale)
    )


def scaled(rule, mean, scale):
    return mean + scale * rule[0], rule[1] / rule[1].sum()


def weighted_sum(rng, count, width, **options):
    """Its text, its inputs and its characteristic function."""
    inputs = [
        random_input(rng, rng.uniform(0.5, 2), width * rng.uniform(0.2, 1), **options) for _ in range(count)
    ]
    inputs[0] = random_input(rng, 1, width * rng.uniform(0.3, 1), families=("normal",))
    weights = [rng.choice([-1, 1]) * round(rng.uniform(0.3, 1), 2) for _ in inputs]
    mean = sum(c * x.law.mean() for c, x in zip(weights, inputs, strict=True))
    offset = round(rng.gauss(0, width) - mean, 3)

    def phi(t):
        own = (x.characteristic(c * t) for c, x in zip(weights, inputs, strict=True))
        return math.prod(own) * np.exp(1j * t * (mean + offset))

    variance = sum(c * c * x.law.var() for c, x in zip(weights, inputs, strict=True))
    text = f"{offset} + " + " + ".join(f"({c})*x{i}" for i, c in enumerate(weights))
    return text, inputs, phi, variance + (mean + offset) ** 2


def wave(rng):
    text, inputs, phi, _ = weighted_sum(rng, rng.randint(2, 10), rng.choice([0.1, 0.3, 1]))
    one, two, three, four = (phi(k) for k in range(1, 5))
    raw = [one.imag, (1 - two.real) / 2, (3 * one.imag - three.imag) / 4, (3 - 4 * two.real + four.real) / 8]
    return f"sin({text})", inputs, raw, 1e-15


def far_quad(function, width):
    edges = np.linspace(0, 150 / width, 31)
    return sum(integrate.quad(function, a, b, epsabs=1e-14, epsrel=1e-13)[0] for a, b in pairwise(edges))


def kink(rng):
    """E|S| = (2/π) ∫ (1 - Re φ)/t² dt."""
    text, inputs, phi, square = weighted_sum(rng, rng.randint(2, 6), 1)
    mean = 2 / np.pi * (far_quad(lambda t: (1 - phi(t).real) / t**2, 1) + 1 / 150)
    return f"abs({text})", inputs, [mean, square], 1e-11


def jump(rng):
    """Gil-Pelaez: P(S > 0) = 1/2 + (1/π) ∫ Im φ/t dt."""
    text, inputs, phi, _ = weighted_sum(rng, rng.randint(2, 6), 1)
    return f"step({text})", inputs, [0.5 + far_quad(lambda t: phi(t).imag / t, 1) / np.pi] * 4, 1e-12


def largest(rng):
    families = ("normal", "rectangular", "triangular")
    inputs = [
        random_input(rng, rng.uniform(1, 2), rng.uniform(0.5, 1), families) for _ in range(rng.randint(2, 5))
    ]
    corners = {end for x in inputs for end in (*x.law.support(), x.law.mean()) if np.isfinite(end)}
    edges = np.array(sorted({*np.linspace(-10, 12, 23), *corners}))
    t, w = special.roots_legendre(20)
    x, w = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + t) / 2), np.diff(edges)[:, None] * w / 2
    above = 1 - math.prod(one.law.cdf(x) for one in inputs) - (x < 0)
    raw = [np.sum(w * k * x ** (k - 1) * above) for k in range(1, 5)]
    return f"max({', '.join(f'x{i}' for i in range(len(inputs)))})", inputs, raw, 1e-13


FORMS = ["({a})*({b})", "({a}) - ({b})", "({a})/(1 + ({b})^2)", "sin({a}) + ({b})", "({a})*exp(-({b})^2/4)"]
FORMS += ["sqrt(1 + ({a})^2 + ({b})^2)", "atan(({a})*({b}))", "log(2 + cos({a}))*({b})", "tanh({a}) + ({b})"]


def tree(rng):
    """A random formula, against two dense tensor rules."""
    count, width = rng.randint(1, 4), rng.choice([0.02, 0.1, 0.4])
    inputs = [
        random_input(rng, rng.choice([0, 1, 1, 1]) * rng.uniform(0.5, 2), width * rng.uniform(0.3, 1))
        for _ in range(count)
    ]
    parts = [f"x{i}" for i in range(count)] + [f"x{rng.randrange(count)}" for _ in range(rng.randint(1, 3))]
    while len(parts) > 1:
        rng.shuffle(parts)
        parts.append(rng.choice(FORMS).format(a=parts.pop(), b=parts.pop()))
    functions = {name: getattr(np, name) for name in ("sin", "cos", "exp", "sqrt", "log", "tanh")}
    found = []
    for size in {1: (100, 150), 2: (80, 120), 3: (30, 40), 4: (13, 17)}[count]:
        rules = [x.gauss(size) for x in inputs]
        names = {f"x{i}": grid for i, grid in enumerate(np.ix_(*(nodes for nodes, _ in rules)))}
        y = eval(parts[0].replace("^", "**"), functions | names | {"atan": np.arctan})
        weights = math.prod(np.ix_(*(weights for _, weights in rules)))
        found.append([np.sum(weights * y**k) for k in (1, 2)])
    return parts[0], inputs, found[1], 3 * np.abs(np.subtract(*found)).max() + 1e-14 * (1 + found[1][1])


def shortfalls(kind, seed):
    """The true error of each moment over the stated one, and the stated error of u over u."""
    formula, inputs, raw, slack = kind(random.Random(seed))
    result = su.quadrature(su.Model(formula, {f"x{i}": x.text for i, x in enumerate(inputs)}))
    mean, variance = raw[0], raw[1] - raw[0] ** 2
    if variance < 100 * slack:
        return {}, 0
    u, size = math.sqrt(variance), 1 + abs(mean)
    expected = {"mean": (mean, slack), "u": (u, 4 * slack * size / u)}
    if len(raw) == 4:
        third = raw[2] - 3 * mean * raw[1] + 2 * mean**3
        fourth = raw[3] - 4 * mean * raw[2] + 6 * mean**2 * raw[1] - 3 * mean**4
        for name, value, k in (("skewness", third, 3), ("kurtosis", fourth, 4)):
            expected[name] = value / u**k, 30 * slack * size**k / u**k
    details = result.details
    ratios = {
        name: float(abs(getattr(result, name) - value) / (details[f"error_{name}"] + own))
        for name, (value, own) in expected.items()
    }
    return ratios, float(details["error_u"]) / u


SHARES = {wave: 3, kink: 1, jump: 1, largest: 1, tree: 15}


@pytest.mark.parametrize(
    ("kind", "seed"), [(kind, seed) for kind, share in SHARES.items() for seed in range(share * MODELS)]
)
def test_the_stated_error_covers_the_true_one(kind, seed):
    ratios, stated = shortfalls(kind, seed)
    assert max(ratios.values(), default=0) <= 1, ratios
    assert stated < 0.01
