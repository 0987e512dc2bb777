"""Numbers in cells, read by the decimal mark that the whole file shows."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from symunc.errors import SymuncError
from symunc.files.workbook import Stored
from symunc.syntax.names import plain_characters, shown
from symunc.syntax.numbers import MANTISSA, proven_mark

MISSING = frozenset(("", "-", "--", "–", "—", ".", "na", "n/a", "n.a.", "nan", "null", "none", "<na>"))

_MANTISSA = re.compile(rf"(?<![\w.,])({MANTISSA})(?![0-9.,])([eE][+-]?[0-9])?")
_EITHER = re.compile(r"(?<![\w.,])[1-9][0-9]{0,2}([.,])[0-9]{3}(?![0-9.,eE]| [0-9])")
_CALL = re.compile(r"[^\W\d] ?\(")
_DATE = re.compile(
    r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}\b.*|[0-9]{1,2}:[0-9]{2}.*|[0-9]+[-.] ?[A-Z][a-zä]{2}"
)
_ERROR = re.compile(r"#(?:N/A|NV|[A-Z/0]+[!?]|#+)|Err:[0-9]+")


def check_decimal_option(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise SymuncError(f"decimal is '.' or ',', not {shown(decimal)}.")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_error_value(cell: str) -> bool:
    return _ERROR.fullmatch(cell) is not None


def cleaned(cell: str) -> str:
    """The cell without the marks that keep a spreadsheet from converting it. Refuses what it did convert."""
    if isinstance(cell, Stored):
        return cell
    text = plain_characters(cell).strip()
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    if text == "#FORMULA!":
        raise SymuncError("The formula here has no saved result. Open the workbook and save it again.")
    if is_error_value(text):
        raise SymuncError(f"{shown(text)} is a spreadsheet's error, not a value. Mend or empty the cell.")
    if text.lower() in ("tbd", "tbc", "todo", "unknown", "true", "false"):
        raise SymuncError(f"{shown(text)} is not a number. Fill in the cell.")
    if _DATE.fullmatch(text):
        raise SymuncError(f"{shown(text)} is a date or a time, not a number. Did a spreadsheet convert it?")
    if re.fullmatch(r"\([0-9.,]+\)", text):
        raise SymuncError(f"{shown(text)} may be a negative number. Write it with a sign, without brackets.")
    return text


@dataclass(frozen=True)
class Marks:
    """What a file's numbers prove. Only 1,234 and 1.234 need it: every other spelling speaks for itself."""

    stated: str | None
    decimals: frozenset[str]
    groups: frozenset[str]

    @classmethod
    def of(cls, cells: Iterable[str], stated: str | None, separator: str | None) -> "Marks":
        # Digits other than a leading zero do not matter, so a million cells have a handful of shapes.
        typed = (cell for cell in cells if not isinstance(cell, Stored))
        text = "" if stated else "\n".join(typed).translate(_SHAPE)
        decimals, groups = set(), set()
        for shape in set(text.split("\n")):
            if _CALL.search(shape) and ";" not in shape:
                continue  # the commas of normal(1,2) separate arguments
            for mantissa, exponent in _MANTISSA.findall(plain_characters(shape)):
                if mark := proven_mark(mantissa, exponent):
                    decimals.add(mark)
                    groups |= {".", ","}.intersection(mantissa) - {mark}
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        if separator == ";" and not decimals and "." not in text and text.count(",") > 2:
            decimals.add(",")
        return cls(stated, frozenset(decimals), frozenset(groups))

    @property
    def usual(self) -> str | None:
        """The file's decimal mark, or None if it mixes them."""
        return self.stated or (None if len(self.decimals) > 1 else next(iter(self.decimals), "."))

    def decimal(self, cell: str) -> str | None:
        """The decimal mark to read this cell with. None leaves it to the cell's own spelling."""
        if isinstance(cell, Stored):
            return "."
        if self.stated or (_CALL.search(cell) and ";" not in cell) or not (either := _EITHER.search(cell)):
            return self.stated
        if either[1] == self.usual or (self.usual and either[1] in self.groups):
            return self.usual
        number, mark = either[0], either[1]
        raise SymuncError(
            f"{shown(number)} is ambiguous: its '{mark}' may be a decimal mark or may group thousands. "
            f"Set the decimal option to '{mark}' if it is {number.replace(',', '.')}, or to "
            f"'{'.' if mark == ',' else ','}' if it is {number.replace(mark, '')}."
        )


_SHAPE = str.maketrans("23456789", "11111111")
