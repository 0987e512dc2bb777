"""Why a rule gave no answer. These never reach the user: `method.py` words them as a `SymuncError`."""

from collections.abc import Mapping
from contextvars import ContextVar

import sympy as sp

from symunc.model.as_text import formula_text

#: For messages: each variable of the rules that is not the input whose name it bears, in terms of that input.
IN_INPUTS: ContextVar[Mapping[sp.Symbol, sp.Expr]] = ContextVar("IN_INPUTS")


class RuleError(Exception):
    """The message continues "... because "."""


class NoRuleError(RuleError):
    """The expression is outside the classes that the rules cover."""


class TooLargeError(NoRuleError):
    def __init__(self, reason: str = "written out, it has too many terms") -> None:
        super().__init__(reason)


class UncoveredError(NoRuleError):
    """Raised bare, where only a fragment of the expression is at hand, and worded further up."""


class IntegrationError(NoRuleError):
    """General integration has been tried as well."""


class UnprovenError(NoRuleError):
    """One term diverges, or may, but the others could cancel it, as they do in sin(x)/x."""


class DivergentError(RuleError):
    """The expectation does not exist."""


class MissingMomentError(DivergentError):
    """An input lacks a moment. Its distribution has worded the cause and the mend."""


class TailError(DivergentError):
    def __init__(self, name: str, remark: str = "") -> None:
        super().__init__(f"it grows with {name} faster than the probability falls{remark}")


class PoleError(UnprovenError):
    """A term is not integrable at the zero of `base`, where the inputs have probability density."""

    def __init__(self, base: sp.Expr) -> None:
        super().__init__(f"{shown(base)} can be zero, where the model has a pole")
        self.base = base


def shown(expression: sp.Basic, most: int = 70) -> str:
    """An expression for a message, in the user's own names."""
    expression = expression.xreplace(IN_INPUTS.get({}))
    text = (
        sp.sstr(expression, full_prec=False, order="none")
        if _is_long(expression)
        else formula_text(expression)
    )
    for dummy in sorted(expression.atoms(sp.Dummy), key=lambda symbol: -len(symbol.name)):
        text = text.replace(f"_{dummy.name}", dummy.name)
    text = text.replace("**", "^").replace("Abs(", "abs(")
    return text if len(text) <= most else f"{text[: most - 3]}..."


def _is_long(expression: sp.Basic) -> bool:
    return any(count > 40 for count, _ in enumerate(sp.preorder_traversal(expression)))
