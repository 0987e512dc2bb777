"""The model at the estimates, for the methods that need no series."""

import sympy as sp

from symunc.methods.expansion.plan import Plan
from symunc.methods.expansion.propagation import Expansion
from symunc.model.problem import Problem


class _AtEstimates(Expansion):
    method = label = "the model at the estimates"


def nominal(problem: Problem, key: str, digits: int = 15) -> sp.Expr:
    return _AtEstimates(problem, Plan(0), digits).nominal(key)
