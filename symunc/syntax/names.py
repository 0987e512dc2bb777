"""Names of quantities, and the characters that look alike."""

import re
import unicodedata

from symunc.errors import SymuncError

MAX_NAME_LENGTH = 200

SUPERSCRIPTS = "¹²³\u2070\u2071\u2074-\u207f\u02b0-\u02b8\u02e1-\u02e3\u1d2c-\u1d61\u1d9c\u1da0\u1dbb"
FRACTIONS = "¼½¾\u2150-\u215e"
# Python counts ² and ½ as word characters, but in r² the name is r.
_NOT_LETTERS = SUPERSCRIPTS + FRACTIONS
NAME = rf"[^\W\d{_NOT_LETTERS}](?:[^\W{_NOT_LETTERS}]|[\u0300-\u036f\u20d0-\u20e1'″‴])*"

_NAME = re.compile(NAME)
_LOWERED = re.compile(rf"({NAME}(?:\.{NAME})*)(?:\[\s*([0-9]+(?:\s*,\s*[0-9]+)*)\s*\])?((?:\.{NAME})*)")
_SPACES = "\u00a0\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000"
_INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2060\u2061\ufeff"
_SAME_CHARACTER = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # full-width ASCII
    **str.maketrans(dict.fromkeys(_INVISIBLE)),
    **{
        ord(variant): plain
        for plain, variants in {
            " ": _SPACES,
            "-": "−‐‑‒–﹣",
            "*": "×·⋅∙•∗✕⨯\u2062",
            "/": "÷∕⁄",
            "'": "′’ʹʼ´",
            "°": "º˚",
            "^": "ˆ",
            "|": "∣",
            "Δ": "∆",
        }.items()
        for variant in variants
    },
}
# Greek capitals and Cyrillic letters that no reader can tell from Latin ones.
_AS_LATIN = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΥΧοАВЕКМНОРСТХаеорсухі", "ABEZHIKMNOPTYXoABEKMHOPCTXaeopcyxi")


def plain_characters(text: str) -> str:
    """The text with typographic spaces, dashes, primes and operators replaced by the keyboard's."""
    return text if text.isascii() else text.translate(_SAME_CHARACTER)


def fold(name: str) -> str:
    """One spelling for all the ways to encode a name, such as the micro sign and the Greek μ."""
    if name.isascii():
        return name
    name = plain_characters(unicodedata.normalize("NFKC", name))
    latin = name.translate(_AS_LATIN)
    return latin if latin.isascii() else name


def canonical_name(text: object, *, lowered: bool = False) -> str:
    """The one spelling of a valid name. `lowered` also admits `x[0]`, `A[0,1]` and `L.bias`."""
    text = getattr(text, "name", text) if getattr(text, "is_Symbol", False) else text
    if not isinstance(text, str):
        raise SymuncError(f"A name must be text, such as 'x', not {shown(text)}.")
    name = plain_characters(str(text)).strip()
    if len(name) > MAX_NAME_LENGTH:
        raise SymuncError(f"The name {shown(name)} is longer than {MAX_NAME_LENGTH} characters. Shorten it.")
    if _NAME.fullmatch(name):
        return fold(name)
    if lowered and (match := _LOWERED.fullmatch(name)):
        indices = f"[{','.join(str(int(index)) for index in match[2].split(','))}]" if match[2] else ""
        return fold(match[1]) + indices + fold(match[3])
    mended = "_".join(_NAME.findall(name))
    raise SymuncError(
        f"{shown(text)} cannot be a name. A name starts with a letter and goes on with letters, digits, "
        f"underscores or primes{f', such as {shown(mended)}' if mended else ''}."
    )


def shown(value: object, width: int = 60) -> str:
    """A user's value as a message quotes it: short, and with control characters spelled out."""
    if isinstance(value, str):
        return repr(str(value if len(value) <= width else value[: width - 3] + "..."))
    text = " ".join(repr(value).split())
    return text if len(text) <= width else text[: width - 3] + "..."
