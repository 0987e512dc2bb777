"""Model files: TOML, format 1."""

import tomllib
from decimal import Decimal
from typing import Any

from symunc.errors import SymuncError, suggestion
from symunc.files.decoding import Source, file_name, read_text
from symunc.model.model import Model
from symunc.syntax.names import shown

FORMAT = 1
_KEYS = ("format", "title", "equations", "dependence", "inputs", "correlations", "unknowns", "units")


def load(path: Source, *, encoding: str | None = None) -> Model:
    """The model in a TOML file."""
    text = read_text(path, encoding=encoding)
    try:
        return _model(tomllib.loads(text, parse_float=Decimal))
    except (SymuncError, tomllib.TOMLDecodeError) as error:
        raise SymuncError(f"{file_name(path)}: {error}") from None


def _model(document: dict[str, Any]) -> Model:
    if document.pop("format", FORMAT) != FORMAT:
        raise SymuncError(f"This symunc reads format {FORMAT} only.")
    for key in document.keys() - _KEYS:
        raise SymuncError(f"There is no key {shown(key)}.{suggestion(key, _KEYS)}")
    return Model(document.pop("equations", ()), **document)
