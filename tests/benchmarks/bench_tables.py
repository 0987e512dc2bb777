"""The reduced variance of f(x1, …, x4) at order 4, with six symbolic correlations.

Both sides end with one SymPy expression, and are compared by its value at one point.
"""

from itertools import combinations, product
from math import factorial, prod

from harness import Ratio

INPUTS, ORDER = 4, 4


def _value(expression, derivatives):
    """`derivatives` maps each derivative's powers to its symbol."""
    import sympy as sp

    point = {
        symbol: sp.Float(1 / (1 + sum((i + 1) * k for i, k in enumerate(powers))))
        for powers, symbol in derivatives.items()
    }
    point |= {sp.Symbol(f"u_x{i}"): sp.Float(i / 5) for i in range(1, INPUTS + 1)}
    point |= {
        sp.Symbol(f"r_x{i}_x{j}"): sp.Float(1 / (i + j)) for i, j in combinations(range(1, INPUTS + 1), 2)
    }
    return [float(expression.xreplace(point))]


def _powers():
    return [powers for powers in product(range(ORDER + 1), repeat=INPUTS) if 1 <= sum(powers) <= ORDER]


def ours(clock):
    import sympy as sp

    from symunc import tables

    with clock:
        made = tables(INPUTS, ORDER, reduction="correlated")
        sizes = [len(list(table)) for table in (made.error, made.square)]
        variance = made.reduced.expression
    inputs = sp.symbols(f"x1:{INPUTS + 1}")
    f = sp.Function("f")(*inputs)
    return sizes + _value(
        variance, {powers: f.diff(*zip(inputs, powers, strict=True)) for powers in _powers()}
    )


def by_expanding(clock):
    """Plain symbols for the derivatives, and each moment once, by Stein's identity."""
    from functools import cache

    import sympy as sp

    errors, spreads = sp.symbols(f"d1:{INPUTS + 1}"), sp.symbols(f"u_x1:{INPUTS + 1}")

    @cache
    def moment(powers):
        if not any(powers):
            return sp.S.One
        i = next(i for i, power in enumerate(powers) if power)
        rest = [power - (j == i) for j, power in enumerate(powers)]
        total = sp.S.Zero
        for j in (j for j in range(INPUTS) if rest[j]):
            r = 1 if i == j else sp.Symbol(f"r_x{i + 1}_x{j + 1}")
            total += (
                rest[j]
                * r
                * spreads[i]
                * spreads[j]
                * moment(tuple(k - (m == j) for m, k in enumerate(rest)))
            )
        return sp.expand(total)

    def expectation(polynomial):
        split = (term.as_independent(*errors) for term in polynomial.args)
        return sp.Add(*(c * moment(tuple(int(m.as_powers_dict()[e]) for e in errors)) for c, m in split))

    with clock:
        derivatives = {powers: sp.Symbol(f"f{powers}") for powers in _powers()}
        error = sp.Add(
            *(
                symbol * prod(e**k / factorial(k) for e, k in zip(errors, powers, strict=True))
                for powers, symbol in derivatives.items()
            )
        )
        square = sp.expand(error**2)
        variance = sp.expand(expectation(square) - expectation(error) ** 2)
    return [len(error.args), len(square.args), *_value(variance, derivatives)]


BENCHMARKS = [
    Ratio("Term tables: 4 inputs, order 4, symbolic ρ", ours, by_expanding, beside="SymPy expand", faster=20)
]
