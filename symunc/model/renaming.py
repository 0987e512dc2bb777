"""Names replaced in the text of an equation, which otherwise stays as it was typed."""

from collections.abc import Callable, Container, Mapping

from symunc.model.equations import split_ranges
from symunc.syntax.elements import root_name
from symunc.syntax.parser import Parser


def renamed(name: str, new_roots: Mapping[str, str]) -> str:
    """The name with its root replaced: L.bias and L[0] follow L."""
    root = root_name(name)
    return new_roots.get(root, root) + name[len(root) :]


def words_in(text: str, declared: Container[str]) -> set[str]:
    """Every word of the equation: names, functions and constants alike."""
    body, ranges = split_ranges(text)
    pieces = [body, *(end for _, *ends in ranges for end in ends)]
    words = {t.text for piece in pieces for t in Parser(piece, declared).tokens if t.kind == "name"}
    return words - {index for index, _, _ in ranges}


def with_names(text: str, declared: Container[str], spell: Callable[[str, bool], str]) -> str:
    """`spell(word, is_indexed)` gives the text for each word."""
    body, ranges = split_ranges(text)
    indices = {index for index, _, _ in ranges}

    def respelled(piece: str) -> str:
        parser = Parser(piece, declared)
        parts, position = [], 0
        for token, following in zip(parser.tokens, parser.tokens[1:], strict=False):
            if token.kind != "name" or token.text in indices:
                continue
            word = spell(token.text, following.kind == "[" and following.start == token.end)
            if word != token.text:
                before = parser.text[position : token.start]
                # Neither 2πr nor xⁿ would survive a longer name without these.
                if not parser.text[token.start].isascii() and token.text.isascii():
                    parts += [before, f"^({word})"]
                else:
                    parts += [before, " " * before.endswith("π"), word]
                position = token.end
        return "".join(parts) + parser.text[position:] if parts else piece

    spans = (f" for {index} in {respelled(first)}..{respelled(last)}" for index, first, last in ranges)
    return respelled(body) + "".join(spans)
