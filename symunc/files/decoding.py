"""The one place where a file's bytes become text."""

import codecs
import os
import re
from typing import IO, Any

from symunc.errors import SymuncError, suggestion
from symunc.syntax.names import shown

MAX_FILE_BYTES = 100_000_000

Source = str | os.PathLike[str] | IO[Any]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF": "a PDF",
    b"{\\rtf": "rich text",
}
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Western text has signs such as ± and µ, and accented letters only within words of plain letters.
_SIGNS = "±µ°º²³¹×÷·½¼¾–—‘’“”„«»…•‰€£§©®™´\u00a0\u00ad"
_LETTERS = "À-ÖØ-öø-ÿŠšŽžŒœ"
_WESTERN = re.compile(rf"[{_SIGNS}]|(?<=[A-Za-z])[{_LETTERS}]{{1,2}}|[{_LETTERS}](?=[A-Za-z])|[àéÅØ]")


def file_name(source: Any) -> str:
    """What messages call the file."""
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    text = os.fspath(name) if isinstance(name, str | os.PathLike) else "the table"
    return text if text.isprintable() and len(text) <= 200 else shown(text)


def read_bytes(source: Source, *, limit: int = MAX_FILE_BYTES) -> bytes | str:
    """The content of a path or an open file. Only a file opened as text gives text."""
    name = file_name(source)
    too_large = SymuncError(f"{name} is larger than {limit / 1e6:g} MB, the most that symunc reads.")
    try:
        if hasattr(source, "read"):
            content = source.read(limit + 1)
        elif isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                if os.fstat(file.fileno()).st_size > limit:
                    raise too_large
                content = file.read(limit + 1)  # a pipe has no size to check first
        else:
            raise SymuncError(f"Give the path of a file, not {shown(source)}.")
    except FileNotFoundError:
        raise SymuncError(f"There is no file {name}.{_neighbour(name)}") from None
    except SymuncError:
        raise
    except (OSError, ValueError) as error:
        raise SymuncError(f"Cannot read {name}: {getattr(error, 'strerror', None) or error}.") from None
    if len(content) > limit:
        raise too_large
    return content


def _neighbour(path: str) -> str:
    folder, name = os.path.split(path)
    try:
        return suggestion(name, os.listdir(folder or ".")[:1000])
    except OSError:
        return ""


def read_text(source: Source, *, encoding: str | None = None, limit: int = MAX_FILE_BYTES) -> str:
    """A file's text, with "\\n" for every line end and no byte-order mark."""
    return decode(read_bytes(source, limit=limit), file_name(source), encoding)


def decode(content: bytes | str, name: str, encoding: str | None = None) -> str:
    """UTF-8, UTF-16, UTF-32 and Western Windows text are recognised. Any other needs `encoding`."""
    text = content if isinstance(content, str) else _decode_bytes(content, name, encoding)
    # Old Windows programs end a file with Ctrl-Z, and joined files have marks in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise SymuncError(f"{name} is not a text file. Save it as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_bytes(data: bytes, name: str, encoding: str | None) -> str:
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise SymuncError(f"{name} is {kind}, not plain text. Save it as UTF-8 text.")
    known = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding) or _wide_encoding(data)
    try:
        return data.decode(known or "utf-8")
    except LookupError:
        raise SymuncError(f"There is no encoding {shown(encoding)}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if known:
        raise SymuncError(f"{name}, line {line}: this is not valid {known}. Save the file as UTF-8.")
    text = data.decode("cp1252", errors="replace")
    if not _UTF8_CHARACTER.search(data.replace(b"\xa0", b" ")) and _WESTERN.sub("", text).isascii():
        return text
    raise SymuncError(
        f"{name}, line {line}: the text is not UTF-8, and the file does not say what it is. "
        f"Save it as UTF-8, or give its encoding{_guess(data)}."
    )


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero byte beside each ASCII character."""
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) <= len(head) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(data: bytes) -> str:
    from charset_normalizer import from_bytes

    best = from_bytes(data[:100_000]).best()
    return f" (it may be '{best.encoding}')" if best else ", such as 'cp1250'"
