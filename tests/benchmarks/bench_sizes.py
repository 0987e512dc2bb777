"""Large expansions. Every input meets every other in `sqrt(Σx²)/Σx`, so its series has no zero terms."""

from itertools import combinations

from harness import Scaling, Size


def dense(count, correlation=None):
    from symunc import Model

    names = [f"x{i}" for i in range(count)]
    text = f"sqrt({' + '.join(f'{name}^2' for name in names)})/({' + '.join(names)})"
    inputs = {name: f"{1 + i / 10} ± 0.05" for i, name in enumerate(names)}
    return Model(text, inputs, correlations=dict.fromkeys(combinations(names, 2), correlation or 0))


def expand(clock, model, order, **options):
    from symunc import taylor

    with clock:
        taylor(model, order, **options)


def order_4_with_10_inputs(clock):
    expand(clock, dense(10), 4)


def order_4_with_20_inputs(clock):
    expand(clock, dense(20), 4)


def order_2_with_200_inputs(clock):
    expand(clock, dense(200), 2)


def correlated_12(clock):
    expand(clock, dense(12, 0.3), 3)


def all_correlations_symbolic(clock):
    from symunc import Model

    correlations = {(a, b): f"rho_{a}{b}" for a, b in combinations("abcdef", 2)}
    expand(clock, Model("a*b*sqrt(2*c*d/e)/sqrt(1 - (b/f)^4)", correlations=correlations), 4)


def order_50(clock):
    from symunc import Model

    expand(clock, Model("exp(-x)*log(1 + x)", {"x": "2 ± 0.1"}), 50)


def thousand_digits(clock):
    from symunc import Model

    model = Model("x*sin(y)/z", {"x": "1.3 ± 0.2", "y": "0.6 ± 0.1", "z": "2 ± 0.05"})
    expand(clock, model, 6, digits=1000)


BENCHMARKS = [
    Size("Numeric order 4, 20 inputs", order_4_with_20_inputs),
    Size("Numeric order 2, 200 inputs", order_2_with_200_inputs),
    Size("Numeric order 3, 12 normal inputs, every pair correlated", correlated_12),
    Size("Symbolic order 4, the orifice equation, all 15 ρ symbolic", all_correlations_symbolic),
    Size("Order 50, one input", order_50),
    Size("1,000 digits, order 6, three inputs", thousand_digits),
    Scaling("Order 4, from 1,000 series terms to 10,625", order_4_with_10_inputs, order_4_with_20_inputs, 16),
]
