"""The exceptions and the warning that symunc raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class SymuncError(ValueError):
    """Bad input, or a question that has no answer. The message names the cause and the mend."""


class NoMomentsError(SymuncError):
    """A mean, variance or higher moment that the method needs does not exist."""


class NoClosedFormError(SymuncError):
    """No closed form was found. `quadrature` gives the same moments as numbers."""


class SymuncWarning(UserWarning):
    """The number returned is probably wrong. The result's notes say why."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The sentence " Did you mean 'x'?" to append to a message, or "" when nothing is close."""
    by_lower_case = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean '{by_lower_case[close[0]]}'?" if close else ""
