"""Exact moments of the Taylor polynomial."""

from typing import Any

from symunc.methods.catalogue import title_of
from symunc.methods.expansion.plan import MAX_ORDER, MAX_TERMS, Plan, whole_number
from symunc.methods.expansion.propagation import Expansion
from symunc.model.model import as_problem
from symunc.results.result import Result, finish


class Taylor(Expansion):
    @property
    def method(self) -> str:
        return f"taylor:{self.plan.order}"

    @property
    def label(self) -> str:
        return title_of(self.method)


def taylor(model: Any, order: int, *, digits: int = 15, max_terms: int = MAX_TERMS) -> Result:
    """Replace the model by its Taylor polynomial P of degree `order`, and give P's exact moments.

        mean = E[P],    variance = E[P²] - E[P]²

    The variance is never negative, and it is exact once the order reaches a polynomial model's degree.
    An expansion of more than `max_terms` terms is refused before it starts.

    >>> import symunc as su
    >>> su.taylor(su.Model("x^2", {"x": "mu ± sigma"}), order=2).variance
    4*mu**2*sigma**2 + 2*sigma**4
    >>> su.taylor(su.Model("a*exp(b)", {"a": "2 ± 0.1", "b": "0.5 ± 0.2"}), order=2).variance.round(6)
    0.471894
    """
    plan = Plan(whole_number("order", order, 1, MAX_ORDER), max_terms=whole_number("max_terms", max_terms, 1))
    return finish(Taylor(as_problem(model), plan, digits))
