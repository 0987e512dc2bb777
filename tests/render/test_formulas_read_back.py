"""What is printed, however it is arranged and broken, has the value of what was computed."""

import random
import re

import pytest
import sympy as sp

import symunc as su
from symunc.render.equation import equation
from symunc.render.text import text
from symunc.syntax.formula import parse_expression

x, y, z = sp.symbols("x y z")
POINT = {"x": 0.7, "y": 1.3, "z": 2.1, "u_x": 0.11, "u_y": 0.23, "u_z": 0.37, "r_x_y": 0.4}
TOKEN = re.compile(r"u_\w|r_x_y|\\[A-Za-z]+|\d+\.?\d*|\S")
FUNCTIONS = {r"\sin": sp.sin, r"\cos": sp.cos, r"\ln": sp.log, r"\exp": sp.exp, r"\arctan": sp.atan}
CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Reader:
    """Evaluates LaTeX as a person reads it: juxtaposition multiplies, and binds tighter than a slash."""

    def __init__(self, latex, known):
        latex = re.sub(r"\\\\(\[3pt\])?|\\(left|right|[bB]igg?[lr]|q?quad|,|!)|\{\}|&", " ", latex)
        latex = re.sub(r"u(\^\{\d+\})?\((\w)\)", r" u_\2\1 ", latex).replace(r"\mathrm{e}", "e")
        latex = re.sub(r"r(\^\{\d+\})?\(x, y\)", r" r_x_y\1 ", latex)
        self.tokens = ["", *reversed(TOKEN.findall(latex))]
        self.known = {**known, "e": sp.E, r"\pi": sp.pi}

    def take(self, *choices):
        return self.tokens.pop() if self.tokens[-1] in choices else None

    def sum(self):
        total = -self.quotient() if self.take("-") else self.quotient()
        while sign := self.take("+", "-"):
            total += self.quotient() * (1 if sign == "+" else -1)
        return total

    def quotient(self):
        value = self.product()
        return value / self.product() if self.take("/") else value

    def product(self):
        value = self.power()
        while self.tokens[-1] not in ("", "+", "-", "/", *CLOSERS.values()):
            self.take(r"\times", r"\cdot")
            value *= self.power()
        return value

    def power(self):
        value = self.atom()
        return value ** self.atom() if self.take("^") else value

    def atom(self):
        token = self.tokens.pop()
        if token in CLOSERS:
            value = self.sum()
            assert self.take(CLOSERS[token])
            return value
        if token in FUNCTIONS:
            power = self.atom() if self.take("^") else 1
            return FUNCTIONS[token](self.atom()) ** power
        if token == r"\frac":
            return self.atom() / self.atom()
        return sp.sqrt(self.atom()) if token == r"\sqrt" else sp.N(self.known.get(token, token), 30)


def sides(latex):
    """Each equation of an alignment, as its left and right."""
    body = re.sub(r"\\(begin|end)\{aligned\}\n?", "", latex)
    parts = re.split(r"^([^&=\n]+?) &?= ", body, flags=re.MULTILINE)
    return list(zip(parts[1::2], parts[2::2], strict=True))


def read(latex, known):
    reader = Reader(latex, known)
    value = reader.sum()
    assert reader.tokens == [""]
    return complex(value)


def at_point(expression):
    return complex(expression.xreplace({s: sp.Float(POINT[s.name], 30) for s in expression.free_symbols}))


def random_expression(rng, depth):
    if depth == 0:
        return rng.choice(
            [x, y, z, x * y, z / 3, x / y, -y * 2, sp.Rational(27, 5000) * z, 1 / sp.sqrt(2 * sp.pi)]
        )
    a, b, c = (random_expression(rng, depth - 1) for _ in range(3))
    forms = [
        lambda: a + b - c,
        lambda: a * b - c,
        lambda: a * b / (3 + c**2),
        lambda: (a + 2 * b) ** 2 * c,
        lambda: sp.sin(a) ** 2 + sp.cos(b),
        lambda: sp.sqrt(a**2 + b**2),
        lambda: sp.exp(sp.atan(a)) * b,
        lambda: (1 + a**2) ** sp.sin(b),
        lambda: sp.log(2 + a**2) / 7 - b,
    ]
    return rng.choice(forms)()


@pytest.mark.parametrize("seed", range(30))
def test_an_expression_reads_back_from_latex_and_from_text(seed):
    expression = random_expression(random.Random(seed), 1 + seed % 4)
    [(_, right)] = sides(equation(sp.Symbol("w"), expression).formula())
    assert read(right, POINT) == pytest.approx(at_point(expression), rel=1e-6)
    assert at_point(parse_expression(text(expression))) == pytest.approx(at_point(expression), rel=1e-6)


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize(
    "source",
    [
        "x*y/z",
        "pi*x*(y/2)^2",
        "x*exp(y)",
        "x*y/(x + y)",
        "(x + 0.65)^2*y/40",
        "sqrt(x^2 + y^2 + z^2 + x*y + y*z)",
        "sin(x)/(4*y + 4*z)",
        "ln(x + y)^2 - x^y",
    ],
)
def test_a_formula_reads_back_with_its_factors_and_abbreviations(source, relative):
    formula = su.taylor(su.Model(f"w = {source}", correlations={("x", "y"): "r_x_y"}), 2).formula
    equations = sides(formula.latex(relative=relative, symbols={"r_x_y": "r_x_y"}))
    known = {**POINT, "w": at_point(parse_expression(source))}
    known |= {left[-1]: read(right, POINT) for left, right in equations if "with" in left}
    mean, variance = [read(right, known) for left, right in equations if "with" not in left][-2:]
    assert mean == pytest.approx(at_point(formula.mean))
    assert variance * (known["w"] ** 2 if relative else 1) == pytest.approx(at_point(formula.variance))
