"""Reading observations, and parsing a formula, cost time in proportion to their size."""

import random
import tempfile
from pathlib import Path

from harness import Scaling


def read_observations(clock, rows):
    from symunc import read_observations

    rng = random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "observations.csv")
        with path.open("w") as file:
            file.write("V,I\n")
            file.writelines(f"{rng.gauss(5, 0.01):.5f},{rng.gauss(0.02, 1e-5):.8f}\n" for _ in range(rows))
        with clock:
            inputs = read_observations(path)
    assert inputs["V"].dof == rows - 1
    return [round(float(inputs["V"].mean), 2)]


def parse_sum(clock, terms):
    from symunc.syntax.formula import parse_expression

    parse_expression("2.5*a + b")
    text = " + ".join(f"{i}.5*x{i}" for i in range(terms))
    with clock:
        expression = parse_expression(text)
    return [len(expression.args) / terms]


def hundred_thousand_rows(clock):
    return read_observations(clock, 10**5)


def million_rows(clock):
    return read_observations(clock, 10**6)


def thousand_terms(clock):
    return parse_sum(clock, 10**3)


def ten_thousand_terms(clock):
    return parse_sum(clock, 10**4)


BENCHMARKS = [
    Scaling("Read 10⁶ against 10⁵ observations of two quantities", hundred_thousand_rows, million_rows),
    Scaling("Parse a sum of 10⁴ against 10³ terms", thousand_terms, ten_thousand_terms),
]
