"""Mean and variance as series in the uncertainties."""

from typing import Any

from symunc.methods.catalogue import title_of
from symunc.methods.expansion.plan import MAX_ORDER, MAX_TERMS, Plan, whole_number
from symunc.methods.expansion.propagation import Expansion
from symunc.model.model import as_problem
from symunc.results.result import Result, finish


class UncertaintySeries(Expansion):
    @property
    def method(self) -> str:
        return f"series:{self.plan.order}"

    @property
    def label(self) -> str:
        return title_of(self.method)


def series(model: Any, order: int, *, digits: int = 15, max_terms: int = MAX_TERMS) -> Result:
    """Expand the true mean and variance in powers of the uncertainties, through u^`order`.

    Every term kept is complete, whereas `taylor` has only part of its highest ones. The price is that the
    variance can come out negative. For normal inputs, order 4 has the variance of the GUM's note to 5.1.2.
    Skewness and kurtosis are those of the Taylor polynomial of degree `order` - 1.

    >>> import symunc as su
    >>> su.series(su.Model("exp(x)", {"x": "0 ± sigma"}), order=6).variance
    7*sigma**6/6 + 3*sigma**4/2 + sigma**2
    """
    # The variance begins at u², so order 1 would report an uncertainty of zero.
    order = whole_number("order", order, 2, MAX_ORDER)
    plan = Plan(order, through=order, max_terms=whole_number("max_terms", max_terms, 1))
    return finish(UncertaintySeries(as_problem(model), plan, digits))
