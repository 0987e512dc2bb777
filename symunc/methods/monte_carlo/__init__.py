"""Propagation of distributions by sampling: JCGM 101."""

from typing import Any

from symunc.methods.monte_carlo.options import read_options
from symunc.methods.monte_carlo.propagation import MonteCarlo
from symunc.model.model import as_problem
from symunc.results.result import Result, finish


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
    options = read_options(draws, seed, significant_digits, tolerance, p)
    return finish(MonteCarlo(as_problem(model), options, digits))
