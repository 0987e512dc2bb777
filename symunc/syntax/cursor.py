"""The parser's place among the tokens, its open brackets, and errors that point there."""

from collections.abc import Callable
from typing import Any

from symunc.errors import SymuncError
from symunc.syntax.names import shown
from symunc.syntax.tokens import Token, error_at

MAX_NESTING = 64

_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|"}


class Cursor:
    def __init__(self, text: str, tokens: list[Token]) -> None:
        self.text = text
        self.tokens = tokens
        self.position = 0
        self.token = tokens[0]
        self.depth = 0
        self.closer = ""  # of the innermost open bracket

    def advance(self) -> Token:
        token = self.token
        self.position += 1
        self.token = self.tokens[self.position]
        return token

    def move_to(self, position: int) -> None:
        self.position, self.token = position, self.tokens[position]

    def following(self) -> Token:
        return self.tokens[min(self.position + 1, len(self.tokens) - 1)]

    def error(self, message: str, token: Token | None = None) -> SymuncError:
        return error_at(self.text, (token or self.token).start, message)

    def at(self, token: Token, build: Callable[..., Any], *arguments: Any) -> Any:
        """build(*arguments), with its complaints pointed at the token."""
        try:
            return build(*arguments)
        except SymuncError as error:
            raise self.error(str(error), token) from None
        except (ArithmeticError, TypeError, ValueError):
            raise self.error("This has no finite real value.", token) from None

    def finish(self) -> None:
        if self.token.kind != "end":
            raise self.unexpected()

    def unexpected(self) -> SymuncError:
        kind = self.token.kind
        if kind == ",":
            return self.error("A comma only separates a function's arguments. Formulas use a decimal point.")
        if kind in (")", "]", "}"):
            return self.error(f"This '{kind}' closes nothing.")
        if kind == "=":
            return self.error("This '=' is out of place. Put one equation on each line.")
        if kind in ("<", "<=", ">", ">=", "==", "!="):
            return self.error("A comparison belongs in if(condition, value, otherwise).")
        return self.error(f"{shown(self.token.text)} is out of place.")

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(f"The formula nests deeper than {MAX_NESTING} levels. Split it into equations.")

    def bracketed(self, inside: Callable[[], Any]) -> Any:
        opener, outer = self.advance(), self.closer
        self.closer = _CLOSERS[opener.kind]
        value = inside()
        if self.token.kind != self.closer:
            if self.token.kind in ("end", ")", "]", "}"):
                raise self.error(f"This '{opener.kind}' is never closed with '{self.closer}'.", opener)
            raise self.unexpected()
        self.advance()
        self.closer = outer
        return value
