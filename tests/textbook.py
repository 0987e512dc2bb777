"""Taylor moments the long way, by SymPy's diff and expand. It shares no code with symunc."""

from itertools import combinations_with_replacement

import sympy as sp


def taylor_polynomial(f, variables, order):
    """The terms of degree 1 to `order`, and the symbols of the deviations."""
    deviations = sp.symbols(f"d0:{len(variables)}")
    derivatives, terms = {(): f}, []
    for degree in range(1, order + 1):
        for which in combinations_with_replacement(range(len(variables)), degree):
            derivatives[which] = derivatives[which[:-1]].diff(variables[which[-1]])
            powers = (deviations[i] ** which.count(i) / sp.factorial(which.count(i)) for i in set(which))
            terms.append(derivatives[which] * sp.Mul(*powers))
    return sp.Add(*terms), deviations


def expectation(polynomial, deviations, moment):
    """`moment(powers)` is E[Π d^k]."""
    terms = []
    for term in sp.Add.make_args(sp.expand(polynomial)):
        coefficient, monomial = term.as_independent(*deviations, as_Add=False)
        powers = monomial.as_powers_dict()
        terms.append(coefficient * moment(tuple(int(powers.get(d, 0)) for d in deviations)))
    return sp.Add(*terms)


def independent_normal(sigmas):
    def moment(powers):
        return sp.Mul(
            *(0 if k % 2 else sp.factorial2(k - 1) * s**k for k, s in zip(powers, sigmas, strict=True))
        )

    return moment


def joint_normal(covariance):
    """By differentiating the moment generating function."""
    t = sp.Matrix(sp.symbols(f"t0:{covariance.rows}"))
    quadratic = (t.T * covariance * t)[0] / 2

    def moment(powers):
        half, odd = divmod(sum(powers), 2)
        coefficient = sp.Poly(quadratic**half / sp.factorial(half), *t).coeff_monomial(powers)
        return 0 if odd else coefficient * sp.Mul(*map(sp.factorial, powers))

    return moment


def variance(f, variables, order, moment):
    polynomial, deviations = taylor_polynomial(f, variables, order)
    return expectation(polynomial**2, deviations, moment) - expectation(polynomial, deviations, moment) ** 2
