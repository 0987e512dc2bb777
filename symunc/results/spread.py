"""The standard uncertainty that belongs to a variance in symbols."""

import sympy as sp

from symunc.algebra.roots import root
from symunc.probability.joint import JointLaw


def spread(variance: sp.Expr, law: JointLaw) -> sp.Expr:
    """A symbol that is an input's u, or a multiple of it, is known not to be negative."""
    widths = (law.marginals[name]._gum_u.as_independent(sp.Symbol, as_Add=False) for name in law.uncertain)
    return root(variance, {width for number, width in widths if width.is_Symbol and number > 0})
