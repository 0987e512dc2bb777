"""The six methods as users call them. Each runs its `Propagation` and wraps it in a `Result`."""

from collections.abc import Callable
from typing import Any

from symunc.methods.base import Propagation
from symunc.methods.catalogue import look_up, propagation
from symunc.methods.taylor.gum import Gum
from symunc.methods.taylor.method import Taylor, UncertaintySeries
from symunc.methods.taylor.plan import MAX_TERMS
from symunc.model.model import as_model, as_problem
from symunc.model.problem import Problem
from symunc.probability.habits import model_first
from symunc.results.result import Result, finish
from symunc.turns import collects_seldom, in_turn


def run_method(method: str, model: Any, **options: Any) -> Result:
    """By a name such as "taylor:3". Each method takes those of the `options` that it knows."""
    if look_up(method)[0].maker.startswith("taylor."):
        return _expanded(model, lambda problem: propagation(method, problem, **options))
    return finish(propagation(method, as_problem(model), **options))


@collects_seldom
def _expanded(model: Any, make: Callable[[Problem], Propagation]) -> Result:
    """By a Taylor method. These give formulas in n for a model with sums over a range."""
    if not isinstance(model, Problem) and (model := as_model(model))._sums:
        from symunc.results.sums.result import for_any_n

        return for_any_n(model, make)
    return finish(make(as_problem(model)))


@in_turn
@model_first
def gum(
    model: Any,
    *,
    higher_order: bool = False,
    smoothing: float | None = None,
    digits: int = 15,
    max_terms: int = MAX_TERMS,
) -> Result:
    """The GUM's answer: the estimate is the model at the inputs' estimates, and

        u²(y) = Σ_i Σ_j (∂f/∂x_i)(∂f/∂x_j) u(x_i, x_j)        (JCGM 100, Eqs 10 and 13)

    `higher_order` adds the terms in u⁴ from the note to 5.1.2, as if every input were normal.
    `smoothing` is Mari's k%, from 0 to 100: it blends the first derivatives across a kink.
    The result's `dof` is that of Welch and Satterthwaite, and its `interval()` uses Student's t (annex G).

    >>> import symunc as su
    >>> su.gum(su.Model("sin(x)", {"x": "mu ± sigma"})).u
    sigma*Abs(cos(mu))
    >>> su.gum("x^2", higher_order=True).variance
    2*u_x**4 + 4*u_x**2*x**2
    """
    return _expanded(model, lambda problem: Gum.checked(problem, higher_order, smoothing, digits, max_terms))


@in_turn
@model_first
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
    return _expanded(model, lambda problem: Taylor.checked(problem, order, digits, max_terms))


@in_turn
@model_first
def series(model: Any, order: int, *, digits: int = 15, max_terms: int = MAX_TERMS) -> Result:
    """Expand the true mean and variance in powers of the uncertainties, through u^`order`.

    Every term kept is complete, whereas `taylor` has only part of its highest ones. The price is that the
    variance can come out negative. For normal inputs, order 4 has the variance of the GUM's note to 5.1.2.
    Skewness and kurtosis are those of the Taylor polynomial of degree `order` - 1.

    >>> import symunc as su
    >>> su.series(su.Model("exp(x)", {"x": "0 ± sigma"}), order=6).variance
    7*sigma**6/6 + 3*sigma**4/2 + sigma**2
    """
    return _expanded(model, lambda problem: UncertaintySeries.checked(problem, order, digits, max_terms))


@in_turn
@model_first
def exact(model: Any, *, digits: int = 15, time_limit: float = 5) -> Result:
    """The true mean and variance in closed form, with the `conditions` under which they exist.

        mean = ∫ f(x) p(x) dx,    variance = ∫ (f(x) - mean)² p(x) dx

    Rules cover polynomials, exponentials, sines, powers, logs and kinks. What they leave goes to general
    integration, for at most `time_limit` seconds. `time_limit=0` keeps to the quick rules.
    `NoClosedFormError` means that nothing was found, and `NoMomentsError` that there is nothing to find.

    >>> import symunc as su
    >>> su.exact(su.Model("sin(x)", {"x": "mu ± sigma"})).variance
    (1 + exp(-sigma**2)*cos(2*mu))*(1 - exp(-sigma**2))/2
    >>> su.exact(su.Model("exp(x^2)", {"x": "mu ± sigma"})).conditions
    (sigma > 0) & (sigma < 1/2)
    >>> su.exact(su.Model("exp(x^2)", {"x": "1 ± 0.1"}), digits=20).u
    0.58552102828175616088
    """
    from symunc.methods.exact.method import Exact

    return finish(Exact(as_problem(model), digits, time_limit))


@in_turn
@model_first
def quadrature(model: Any, *, digits: int = 15, partition: int | None = None) -> Result:
    """The true moments of a numeric model, E[y^k] = ∫ f(x)^k p(x) dx, with an estimate of their error.

    Independent parts of the model are integrated apart, and the range is split at kinks and jumps.
    `result.details` has the error estimates, and a note says when they are large.

    >>> import symunc as su
    >>> result = su.quadrature(su.Model("1/(1 + x^2)", {"x": "0 ± 1"}))
    >>> print(f"{result.mean:.12f} {result.u:.12f}")
    0.655679542419 0.264734466312
    >>> result.details["error_u"] < 1e-13
    True

    A quotient by a normal input has no moments, strictly. If the pole is far away, the answer is for inputs
    that stop short of it, and a note says so. If it is within reach, NoMomentsError is raised.

    >>> result = su.quadrature(su.Model("a/b", {"a": "1 ± 0.1", "b": "10 ± 0.1"}))
    >>> [note.code for note in result.notes]
    ['truncated']

    `digits` above 15 integrates in mpmath, which only parts with few inputs allow. `partition=4` uses the
    method of Christianson and Cox instead: a Taylor series of that degree in each of many boxes.
    """
    from symunc.methods.quadrature.propagation import Quadrature

    return finish(Quadrature(as_problem(model), digits, partition))


@in_turn
@model_first
def monte_carlo(
    model: Any,
    draws: int | float | str | None = None,
    *,
    seed: int | None = None,
    significant_digits: int | None = None,
    tolerance: Any = None,
    p: Any = 0.95,
    digits: int = 15,
) -> Result:
    """Draw the inputs from their joint law, evaluate the model for each draw, and summarise (JCGM 101).

    `draws` is 10⁶ by default. The standard error of the mean is u/√draws. A `seed` gives the same result
    on any number of cores; without one, `result.details["seed"]` records the one that was drawn.

    Giving `significant_digits` or `tolerance` starts the adaptive procedure of JCGM 101 7.9. It draws until
    the mean, u and both ends of the symmetric interval for `p` are stable to half a unit in that digit of
    u, or to `tolerance` in the output's unit. `draws` is then the most it may take, and `draws="adaptive"`
    is short for `significant_digits=2`.

    >>> import symunc as su
    >>> result = su.monte_carlo(su.Model("x^2", {"x": "10 ± 0.1"}), seed=1)
    >>> print(f"{result.mean:.2f} {result.u:.2f} {result.details['standard_error_mean']:.3f}")
    100.01 2.00 0.002
    """
    from symunc.methods.monte_carlo.options import read_options
    from symunc.methods.monte_carlo.propagation import MonteCarlo

    options = read_options(draws, seed, significant_digits, tolerance, p)
    return finish(MonteCarlo(as_problem(model), options, digits))
