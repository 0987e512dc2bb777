"""Standard output and error, on consoles that cannot show every character."""

import codecs
import json as json_module
import sys
import unicodedata

BAD_INPUT = 2

_ASCII = {
    **{"±": "+/-", "×": "x", "·": "*", "−": "-", "–": "-", "—": "-", "…": "...", "√": "sqrt", "∞": "inf"},
    **{
        "≤": "<=",
        "≥": ">=",
        "≈": "~",
        "≠": "!=",
        "°": "deg",
        "µ": "u",
        "Ω": "Ohm",
        "∂": "d",
        "′": "'",
        "⁻": "-",
    },
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"


def _spelled(character: str) -> str:
    if character in _ASCII:
        return _ASCII[character]
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4:
        letter = words[-1].replace("LAMDA", "LAMBDA")
        return letter.capitalize() if "CAPITAL" in words else letter.lower()
    return (
        unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode() or ascii(character)[1:-1]
    )


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, place = error.object, error.start
    # Without the caret, 10⁶ would read as 106.
    raised = text[place] in _SUPERSCRIPTS and (place == 0 or text[place - 1] not in _SUPERSCRIPTS)
    return "^" * raised + _spelled(text[place]), place + 1


def _escape_for_json(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return json_module.dumps(error.object[error.start : error.end])[1:-1], error.end


codecs.register_error("symunc.text", _spell_out)
codecs.register_error("symunc.json", _escape_for_json)


def adapt_streams(*, json: bool = False) -> None:
    for stream, handler in ((sys.stdout, "json" if json else "text"), (sys.stderr, "text")):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=f"symunc.{handler}")


def fail(message: str) -> int:
    """A message may quote a user's text, which must not be able to steer the terminal."""
    safe = "".join(c if c == "\n" or unicodedata.category(c) != "Cc" else ascii(c)[1:-1] for c in message)
    print(f"symunc: {safe}", file=sys.stderr)
    return BAD_INPUT
