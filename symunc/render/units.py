"""Units, set upright."""

import re

from symunc.render.escape import latex_math_text, terminal_text

_PART = re.compile(
    r"(?:\^|\*\*)\s*\(?([+-]?[\d./]*\d)\)?|\s*(/)\s*|(\s*[·⋅]\s*|\s*\*(?!\*)\s*|\s+)|([^\s^*/·⋅]+|.)"
)
# The SI writes these against the number, with no space.
_ANGLES = ("°", "′", "″")


def latex_unit(unit: str) -> str:
    r"""A unit such as `kg·m/s²` for use inside a formula.

    >>> print(latex_unit("kg·m/s²"))
    \mathrm{kg}\,\mathrm{m}/\mathrm{s}^{2}
    """
    parts = []
    for power, slash, product, word in _PART.findall(unit.strip()):
        if word:
            # Mathematics fonts have no upright mu. The text font has, and every engine reads this form.
            parts.append(latex_math_text(word, "mathrm").replace(r"{\mu}", r"\text{µ}"))
        else:
            parts.append(f"{{{{}}^{{{power}}}}}" if power else slash or (product and r"\,"))
    return re.sub(r"(?<=[A-Za-z]\})\{\{\}(\^\{[^{}]*\})\}", r"\1", "".join(parts))


def unit_suffix(unit: str | None, *, latex: bool = False) -> str:
    """What follows a number: a space and the unit, or nothing."""
    if not unit:
        return ""
    space = "" if unit in _ANGLES else r"\," if latex else " "
    return space + (latex_unit(unit) if latex else terminal_text(unit))


def squared_unit(unit: str | None) -> str | None:
    """The unit of a variance."""
    if not unit:
        return None
    return f"{unit}²" if unit.isalpha() else f"({unit})²"
