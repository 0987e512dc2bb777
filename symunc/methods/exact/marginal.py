"""The expectation over one input, from the transforms that its family provides."""

from contextlib import suppress
from functools import lru_cache
from math import comb

import sympy as sp

from symunc.methods.exact import kinks
from symunc.methods.exact.expansion import FormBuilder
from symunc.methods.exact.failures import (
    DivergentError,
    MissingMomentError,
    NoRuleError,
    PoleError,
    TailError,
    UncoveredError,
    UnprovenError,
)
from symunc.methods.exact.form import EMPTY, ONE, ZERO, Form, Monomial, Step
from symunc.methods.exact.integrals import (
    Shape,
    in_powers_of_base,
    integral,
    line_of,
    shape_of,
    side_of,
)
from symunc.methods.exact.regions import interval, regions
from symunc.probability.distribution import Distribution

_T = sp.Dummy("t")
#: Beyond this, a density that has a rule is quicker than differentiating a transform.
_MOST_DERIVATIVES = 4


class Marginal:
    """Other inputs in a monomial count as parameters, and the result is a form in them."""

    def __init__(self, x: sp.Symbol, law: Distribution, expand: FormBuilder) -> None:
        self.x, self.law, self.expand = x, law, expand

    def average(self, monomial: Monomial) -> Form:
        steps = frozenset(factor for factor in monomial if isinstance(factor[0], Step))
        smooth = monomial - steps
        shape = shape_of(smooth, self.x, self.expand)
        if shape.base is None and not shape.exponentials and not steps:
            return self.moment(shape.degree)
        if shape.degree > _MOST_DERIVATIVES:
            with suppress(UncoveredError):
                return self._by_density(smooth, steps)
        if not steps and (value := self._by_transform(shape)) is not None:
            return value
        if shape.base is None and not shape.exponentials and self.law._has_partial_moments:
            return self._partial_moment(shape.degree, steps)
        return self._by_density(smooth, steps)

    def moment(self, n: int) -> Form:
        self.require_order(n)
        return self._about_zero([self.expand(self.law.central_moment(k)) for k in range(n + 1)])

    def _about_zero(self, central: list[Form]) -> Form:
        n, mean = len(central) - 1, self.expand(self.law.mean)
        return Form.total(moment * mean ** (n - k) * comb(n, k) for k, moment in enumerate(central) if moment)

    def require_order(self, n: int) -> None:
        limit = self.law._moment_limit
        if n and limit is not sp.oo and not self.expand.signs.holds(self.expand(limit - n)):
            raise MissingMomentError(f"Input '{self.x.name}': {self.law._missing_moment(n)}")

    def _by_transform(self, shape: Shape) -> Form | None:
        if shape.others or (shape.base is not None and shape.exponentials):
            return None
        return self._by_generating_function(shape) if shape.base is None else self._by_mellin_transform(shape)

    def _by_generating_function(self, shape: Shape) -> Form | None:
        """E[x^n exp(t*x)] is the n-th derivative of the generating function."""
        exponent = self.expand.coefficients(self.expand.exponent(shape.exponentials), self.x, 1)
        if exponent is None or (derivative := _generating_derivative(self.law, shape.degree)) is None:
            return None
        growth, (lowest, highest) = self.expand.parts(exponent[1])[0], self.law._generating_range
        for side, limit in ((-1, lowest), (1, highest)):
            bounded = growth and limit not in (sp.oo, -sp.oo)
            if bounded and not self.expand.signs.holds((self.expand(limit) - growth) * side):
                raise TailError(self.x.name)
        self.require_order(shape.degree)
        return self.expand(_at(derivative, exponent[1].expression()))

    def _by_mellin_transform(self, shape: Shape) -> Form | None:
        """E[w^q log(w)^m] is the m-th derivative of the Mellin transform of w = base."""
        assert shape.base is not None
        expand = self.expand
        offset, slope = line_of(shape.base, self.x, expand)
        if self.law._edge_order(1) is None or expand.is_random(offset) or expand.is_random(slope):
            return None
        direction = kinks.sign(slope, expand)
        if direction == 0 or (place := self._place_of_root(-offset * expand.power(slope, -1), shape)) is None:
            return None
        gap, side = place
        total = ZERO
        for j, coefficient in in_powers_of_base({shape.degree: ONE}, offset, expand.power(slope, -1)).items():
            q = sp.S(shape.power + j)
            if not gap and not expand.signs.holds(expand(q + self.law._edge_order(side))):
                raise PoleError(shape.base)
            # w is the distance from the root, times this scale.
            scale = slope * side
            for m in range(shape.logs + 1):
                if (value := _log_moment(self.law, q, m, gap.expression(), side)) is None:
                    return None
                weight = (
                    expand.log(scale) ** (shape.logs - m) * comb(shape.logs, m) if m < shape.logs else ONE
                )
                total += coefficient * expand.power(scale, q) * weight * expand(value)
        return total

    def _place_of_root(self, root: Form, shape: Shape) -> tuple[Form, int] | None:
        """Its distance from the support, and 1 if the support lies above it or -1 if below."""
        for side, end in zip((1, -1), self.law.support, strict=True):
            if end not in (sp.oo, -sp.oo):
                gap = (self.expand(end) - root) * side
                if side_of(gap, self.expand) >= 0:
                    return gap, side
        if type(shape.power) is int and shape.power < 0 and shape.base is not None:
            raise PoleError(shape.base)
        return None

    def _partial_moment(self, n: int, steps: Monomial) -> Form:
        ends = interval(steps, self.x, self.law.support, self.expand)
        if ends is None:
            return ZERO
        try:
            self.require_order(n)
        except DivergentError as error:
            raise error if None in ends else NoRuleError("it cuts a range out of a heavy tail") from None
        bottom, top = interval(EMPTY, self.x, self.law.support, self.expand) or (None, None)
        above_low, above_high = (
            whole if end is None or end == limit else self._above(n, end)
            for end, limit, whole in zip(ends, (bottom, top), (self.moment(n), ZERO), strict=True)
        )
        return above_low - above_high

    def _above(self, n: int, end: Form) -> Form:
        moments = self.law._partial_moments(n, _T)
        return self._about_zero([self.expand(_at(moment, end.expression())) for moment in moments])

    def _by_density(self, smooth: Monomial, steps: Monomial) -> Form:
        law, x = self.law, self.x
        density = law._density(x) if law._has_small_shape and not law._is_discrete else None
        if density is None:
            raise UncoveredError
        total = ZERO
        for indicator, piece in regions(lambda inside: inside(density), self.expand):
            if not isinstance(piece, Form):
                raise UnprovenError(f"the density of {x.name} has no simple form")
            if ends := interval(steps | indicator.factors, x, law.support, self.expand):
                integrand = self.expand.opened(piece * Form.product(smooth))
                total += integral(integrand, x, *ends, expand=self.expand)
        return total


@lru_cache(maxsize=256)
def _generating_derivative(law: Distribution, n: int) -> sp.Expr | None:
    if n == 0:
        return law._generating(_T)
    if (lower := _generating_derivative(law, n - 1)) is None:
        return None
    # Term by term, so that repeated derivatives do not nest.
    constant, rest = lower.as_independent(_T, as_Add=False)
    terms = sp.Add.make_args(sp.expand_mul(rest, deep=False))
    return sp.Mul(constant, sp.Add(*(_derivative(term) for term in terms)), evaluate=False)


@lru_cache(maxsize=1024)
def _derivative(product: sp.Expr) -> sp.Expr:
    """SymPy's `diff` spends most of its time asking whether each result is zero."""
    if not product.is_Mul:
        return product.diff(_T)
    factors = product.args
    return sp.Add(*(sp.Mul(*factors[:i], _derivative(f), *factors[i + 1 :]) for i, f in enumerate(factors)))


def _log_moment(law: Distribution, q: sp.Expr, m: int, gap: sp.Expr, side: int) -> sp.Expr | None:
    if m and q == 0 and (known := law._log_moment(m, gap)) is not None:
        return known
    if (transform := law._mellin(_T if m else q, gap, side)) is None:
        return None
    if m and transform.has(sp.hyper):
        return None
    return _at(transform.diff(_T, m), q) if m else transform


def _at(expression: sp.Expr, value: sp.Expr) -> sp.Expr:
    """Put a value for the transform's argument, leaving powers and factorials for the expander to judge."""
    if expression == _T:
        return value
    if not expression.has(_T):
        return expression
    if not isinstance(expression, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.gamma | sp.polygamma):
        lazy = isinstance(expression, sp.uppergamma | sp.lowergamma)
        arguments = (sp.expand_mul(a.xreplace({_T: value})) if a.has(_T) else a for a in expression.args)
        return expression.func(*arguments, **({"evaluate": False} if lazy else {}))
    if isinstance(expression, sp.polygamma):
        return sp.polygamma(*(a.xreplace({_T: value}) for a in expression.args), evaluate=False)
    if expression.is_Pow:
        return sp.Pow(_at(expression.base, value), expression.exp.xreplace({_T: value}), evaluate=False)
    return expression.func(*(_at(argument, value) for argument in expression.args), evaluate=False)
