"""Correlations as users give them, read into one coefficient for each pair of inputs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.syntax.formula import parse_expression
from symunc.syntax.names import canonical_name
from symunc.syntax.numbers import exact_number, parse_number

Pairs = dict[tuple[str, str], sp.Expr]

# A matrix that came from floating-point arithmetic is symmetric only to rounding.
_ROUNDING = sp.Rational(1, 10**12)


def read_correlations(given: Any, names: Sequence[str], carried: Mapping[tuple[str, str], Any]) -> Pairs:
    """`given` is a dict of pairs, or a matrix in the order of `names`. `carried` came with the inputs."""
    if hasattr(given, "columns") and hasattr(given, "index"):
        given = dict(_matrix_entries(given.loc[list(given.columns)].values, list(given.columns)))
    entries = (
        given.items()
        if isinstance(given, Mapping)
        else ()
        if given is None
        else _matrix_entries(given, names)
    )
    position = {name: i for i, name in enumerate(names)}
    pairs: Pairs = {}
    for key, value in [*carried.items(), *entries]:
        a, b = sorted(_pair(key, position), key=position.__getitem__)
        r = _coefficient(value, a, b)
        if a == b:
            if r != 1:
                raise SymuncError(f"The correlation of {a} with itself is 1, not {value}.")
        elif pairs.setdefault((a, b), r) != r:
            raise SymuncError(
                f"The correlation of {a} and {b} is given twice, as {pairs[a, b]} and {r}. Keep one."
            )
    ordered = sorted(pairs, key=lambda pair: (position[pair[0]], position[pair[1]]))
    return {pair: pairs[pair] for pair in ordered if pairs[pair] != 0}


def split_pair(key: Any) -> list[Any]:
    # The comma in an element's name, A[0,1], does not separate a pair.
    parts = re.split(r",(?![^\[]*\])", key) if isinstance(key, str) else key
    if not isinstance(parts, Iterable) or len(parts := list(parts)) != 2:
        raise SymuncError(f"A correlation belongs to a pair of inputs, such as ('a', 'b'), not to {key!r}.")
    return list(parts)


def _pair(key: Any, known: Mapping[str, int]) -> list[str]:
    texts = [str(part).strip() for part in split_pair(key)]
    names = [text if text in known else canonical_name(text, lowered=True) for text in texts]
    for name in names:
        if name not in known:
            parts = [other for other in known if other.startswith((f"{name}.", f"{name}["))]
            mend = f" Name one of its parts, such as '{parts[0]}'." if parts else suggestion(name, known)
            raise SymuncError(f"A correlation is given for '{name}', which is not an input.{mend}")
    return names


def _coefficient(value: Any, a: str, b: str) -> sp.Expr:
    try:
        if not isinstance(value, str):
            return exact_number(value)
        if re.fullmatch(r"\s*[-−+]?[01],\d+\s*", value):
            return parse_number(value, decimal=",")
        return parse_expression(value)
    except SymuncError as error:
        raise SymuncError(f"The correlation of {a} and {b}: {error}") from None


def _matrix_entries(matrix: Any, names: Sequence[str]) -> list[tuple[tuple[str, str], sp.Expr]]:
    rows = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    size = len(names)
    if not (
        isinstance(rows, Sequence)
        and len(rows) == size
        and all(isinstance(row, Sequence) and not isinstance(row, str) and len(row) == size for row in rows)
    ):
        raise SymuncError(
            f"Give correlations as a dict such as {{('a', 'b'): 0.5}}, or as a {size} × {size} matrix with "
            "a row for each input, in the order of the inputs."
        )
    entries = []
    for i, a in enumerate(names):
        for j, b in enumerate(names[i:], i):
            r = _coefficient(rows[i][j], a, b)
            mirror = sp.S.One if i == j else _coefficient(rows[j][i], b, a)
            if r != mirror and not ((r - mirror).is_number and abs(r - mirror) < _ROUNDING):
                raise SymuncError(
                    f"The correlation matrix has {rows[i][j]} on its diagonal for {a}, where 1 belongs. "
                    "Is it a covariance matrix?"
                    if i == j
                    else f"The correlation matrix is not symmetric: {a}, {b} has {r} and {mirror}."
                )
            if i != j:
                entries.append(((a, b), r))
    return entries
