"""Equations that call Python functions, rewritten as SymPy equations that no longer do.

A call becomes the function's formula if it can be traced, and else a function that has values only.
"""

import inspect
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import Any
from uuid import uuid4

import numpy as np
import sympy as sp

from symunc.errors import SymuncError, suggestion
from symunc.expressions.arrays import ArrayLiteral, ArrayNode, Index
from symunc.expressions.walking import names_in, nodes, rebuild, substitute
from symunc.functions.black_box import BlackBox, Callee, Parameter, black_boxes_in
from symunc.functions.numerical import Numerical, numerical
from symunc.model.as_text import equation_text
from symunc.model.description import Description
from symunc.model.equations import Equation, Range, Source, _name_on_the_left, read_equations, split_ranges
from symunc.model.link import Link
from symunc.model.lowering.equations import Lowering
from symunc.model.lowering.expressions import ArrayExpander
from symunc.model.python.stand_in import UntraceableError
from symunc.model.python.tracing import Layout, Trace, trace
from symunc.model.renaming import words_in
from symunc.probability.foreign import gather_inputs
from symunc.syntax.elements import root_name
from symunc.syntax.formula import parse_expression, read_sides
from symunc.syntax.imaginary import ComplexNode
from symunc.syntax.names import canonical_name, shown
from symunc.syntax.parser import Parser

_Kind = inspect.Parameter
_MOST_INSTANCES = 100_000


class _CallingParser(Parser):
    """Leaves each call of a Python function as an abstract one."""

    functions: Mapping[str, Any]

    def named(self) -> sp.Expr:
        if (token := self.token).text not in self.functions:
            return super().named()
        self.advance()
        if self.token.kind != "(":
            raise self.error(f"{token.text} is a function. Put its arguments in brackets.", token)
        return sp.Function(token.text)(*self.bracketed(self.sums))


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return None if isinstance(function, np.ufunc) else inspect.signature(function)
    except (TypeError, ValueError):
        return None


def _nested(items: Sequence[sp.Expr], shape: tuple[int, ...]) -> sp.Expr:
    if not shape:
        return items[0]
    size = len(items) // shape[0]
    return ArrayLiteral(*(_nested(items[i : i + size], shape[1:]) for i in range(0, len(items), size)))


def _placeholder(shape: tuple[int, ...]) -> sp.Expr:
    return _nested([sp.Dummy() for _ in range(math.prod(shape))], shape)


def _typed(source: Source, known: set[str]) -> Source:
    """As text where that reads back the same, so that messages and reports can quote it."""
    if isinstance(source, str) or source.has(Numerical):
        return source
    text = equation_text(source).replace("**", "^")
    try:
        ours, typed = read_equations([source, text], {*known, *names_in(source)})
        return text if ours.meaning == typed.meaning else source
    except SymuncError:
        return source


class PythonCalls:
    """`given` is the model without the user's equations. `names` are the inputs as the user listed them."""

    def __init__(
        self, functions: Any, given: Description, links: Mapping[Any, Link], names: Iterable[Any]
    ) -> None:
        if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
            raise SymuncError("functions maps each name to a Python function, as in functions={'f': my_f}.")
        self._functions = {canonical_name(name): function for name, function in functions.items()}
        self._inputs = inputs = given.inputs
        self._names = list(dict.fromkeys(root_name(canonical_name(name, lowered=True)) for name in names))
        self._declared = {*given.declared, *self._names}
        self._counts = {n: law.mean for n, law in inputs.items() if law._is_exact and not law.unit}
        self._shapes: dict[str, tuple[int, ...]] = {n: () for n in inputs if not n.endswith("]")}
        self._shapes |= {**inputs.shapes, **gather_inputs(dict.fromkeys(given.unknowns, 0)).shapes}
        self._shapes |= {
            canonical_name(n): link.problem.shapes.get(link.name, ()) for n, link in links.items()
        }
        self._given_shapes = dict(self._shapes)
        if given.sources:
            self._learn_shapes(given.equations)
            self._given_shapes = dict(self._shapes)
        self._may_be_complex = given.is_complex or any(
            link.problem.description.is_complex for link in links.values()
        )
        self._token = uuid4().int
        self._traces: dict[Any, Trace | str] = {}
        #: The typed equation behind each text that a call was traced to.
        self.typed: dict[Source, str] = {}

    def as_model(self, function: Any) -> tuple[Source, ...]:
        """The equations of a function whose parameters are named as the inputs are."""
        own = getattr(getattr(function, "func", function), "__name__", "")
        name = own if own.isidentifier() else "f"
        parameters = list(self._bound(name, function))
        arguments = [sp.Symbol(canonical_name(parameter.name)) for parameter in parameters]
        if not parameters:
            raise SymuncError(
                f"{name} takes none of the inputs. Name its parameters as the inputs are named."
            )
        layout, formulas = self._applied(name, function, parameters, arguments)
        for box in black_boxes_in(*formulas):
            for each, law in self._inputs.items():
                if law.unit and sp.Symbol(root_name(each)) in arguments:
                    raise SymuncError(
                        f"{name} cannot be traced ({box.reason}), so its units are unknown, but {each} is in "
                        f"{law.unit}. Give the inputs as plain numbers, in the units that {name} expects."
                    )
        taken = {*self._declared, *map(str, arguments)}
        if layout.names:
            targets = [canonical_name(each) for each in layout.names]
        elif layout.is_tuple and len(layout.shape) == 1:
            numbered = (f"y{i}" for i in count(1) if f"y{i}" not in taken)
            targets = [next(numbered) for _ in formulas]
        else:
            targets = [next(y for y in ("y", "z", "w", "y" + "_" * len(taken)) if y not in taken)]
            formulas = [_nested(formulas, layout.shape)]
        pairs = zip(targets, formulas, strict=True)
        return tuple(_typed(sp.Eq(sp.Symbol(y), f, evaluate=False), taken) for y, f in pairs)

    def _bound(self, name: str, function: Callable[..., Any]) -> Iterator[Parameter]:
        """A parameter with a default keeps it, unless an input has its name."""
        signature = _signature(function)
        listed = list(signature.parameters.values()) if signature else [_Kind("x", _Kind.VAR_POSITIONAL)]
        named = {canonical_name(p.name): p for p in listed if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
        others = [each for each in self._names if each not in named]
        rest = next((p for p in listed if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD)), None)
        defaults = [each for each, p in named.items() if p.default is not p.empty and each not in self._names]
        for other in others if rest is None else ():
            if close := suggestion(other, defaults):
                raise SymuncError(f"{name} has no parameter {other}.{close}")
        is_keyword = False
        for each, parameter in named.items():
            is_keyword |= each in defaults or parameter.kind == parameter.KEYWORD_ONLY
            if each not in defaults:
                yield Parameter(parameter.name, is_keyword=is_keyword)
        for other in others if rest else ():
            yield Parameter(
                other, is_keyword=is_keyword or (rest is not None and rest.kind == rest.VAR_KEYWORD)
            )

    def resolved(self, sources: Sequence[Source]) -> tuple[Source, ...]:
        known = {*self._declared, *filter(None, map(self._target, sources))}
        for name in known.intersection(self._functions):
            raise SymuncError(f"{name} is both a function and a quantity. Rename one.")
        calling = {i: e for i, source in enumerate(sources) if (e := self._calling(source, known))}
        called = {type(node).__name__ for e in calling.values() for node in nodes(*_sides(e))}
        for name in self._functions.keys() - called:
            raise SymuncError(f"No equation calls the function {name}.{suggestion(name, called)}")
        done = read_equations([source for i, source in enumerate(sources) if i not in calling], known)
        self._may_be_complex |= any(
            side.has(ComplexNode) for e in [*done, *calling.values()] for side in _sides(e)
        )
        written: dict[int, list[Source]] = {}
        while calling:
            # An argument's shape may come from another call.
            waiting = {equation.target for equation in calling.values()}
            uses = {e.target: set(e.names) - {e.target} for e in [*done, *calling.values()]}
            while more := {target for target, names in uses.items() if names & waiting} - waiting:
                waiting |= more
            place = next((i for i, e in calling.items() if not uses[e.target] & waiting), min(calling))
            self._learn_shapes([e for e in done if e.target and e.target not in waiting])
            equation = calling.pop(place)
            try:
                written[place] = [_typed(each, known) for each in self._instances(equation)]
            except SymuncError as error:
                raise SymuncError(f"In '{equation.text}': {str(error).rstrip('.')}.") from error.__cause__
            done += read_equations(written[place], known)
            self.typed |= dict.fromkeys(written[place], equation.text)
        return tuple(each for i, source in enumerate(sources) for each in written.get(i, [source]))

    def _calling(self, source: Source, known: set[str]) -> Equation | None:
        if not isinstance(source, str):
            (equation,) = read_equations([source], known)
            return equation if any(map(self._is_call, nodes(source))) else None
        if words_in(source, known).isdisjoint(self._functions):
            return None
        body, spans = split_ranges(source)
        parser = _CallingParser(body, {*known, *(index for index, _, _ in spans)})
        parser.functions = self._functions
        left, right = self._sides(parser, body)
        ranges = tuple(
            Range(index, *(parse_expression(end, known) for end in ends)) for index, *ends in spans
        )
        return Equation(left, right, source.strip(), tuple(parser.names), ranges)

    def _target(self, source: Source) -> str | None:
        """In f(y) = x, the f of `functions` is called, and not defined."""
        name = _name_on_the_left(source) if isinstance(source, str) else None
        return None if name in self._functions and source.partition("=")[0].rstrip().endswith(")") else name

    def _sides(self, parser: Parser, body: str) -> tuple[sp.Expr | None, sp.Expr]:
        return read_sides(parser, body if self._target(body) else "")

    def _is_call(self, node: sp.Basic) -> bool:
        return isinstance(node, sp.core.function.AppliedUndef) and node.func.__name__ in self._functions

    def _learn_shapes(self, equations: list[Equation]) -> None:
        has_arrays = any(self._shapes.values()) or any(s.has(ArrayNode) for e in equations for s in _sides(e))
        if has_arrays and equations:
            self._shapes |= (
                Lowering(equations, self._given_shapes, self._counts, self._may_be_complex).run().shapes
            )

    def _instances(self, equation: Equation) -> Iterator[Source]:
        """A SymPy equation has no range, so one with a range is written out."""
        settings: list[dict[str, sp.Expr]] = [{}]
        expand = ArrayExpander(self._shapes, self._counts)
        for index, *ends in equation.ranges:
            spans = [[expand.whole_number(substitute(end, s)) for end in ends] for s in settings]
            if not 0 < sum(max(last - first + 1, 0) for first, last in spans) <= _MOST_INSTANCES:
                raise SymuncError(f"the range must run upward, over at most {_MOST_INSTANCES:,} values")
            pairs = zip(settings, spans, strict=True)
            settings = [
                s | {index: sp.Integer(k)} for s, (first, last) in pairs for k in range(first, last + 1)
            ]
        for setting in settings:
            for node in nodes(*_sides(equation)) if setting else ():
                for index in node.args[1:] if isinstance(node, Index) else ():
                    if not index.is_Integer and (value := substitute(index, setting)).is_negative:
                        raise SymuncError(f"{node.args[0]}[{value}] does not exist. Indices start at 0")
            sides = [self._without_calls(substitute(side, setting)) for side in _sides(equation)]
            yield sp.Eq(*sides, evaluate=False) if sides[1:] else sides[0]

    def _without_calls(self, node: sp.Basic) -> sp.Expr:
        arguments = [self._without_calls(argument) for argument in node.args]
        if not self._is_call(node):
            return rebuild(node, arguments)
        function = self._functions[name := node.func.__name__]
        names = [f"x{i + 1}" for i in range(len(arguments))]
        if signature := _signature(function):
            try:
                bound = list(signature.bind(*arguments).arguments)
            except TypeError as error:
                raise SymuncError(
                    f"the arguments do not fit {name}{shown(str(signature))[1:-1]}: {error}"
                ) from None
            names = bound if len(bound) == len(names) else names
        layout, formulas = self._applied(name, function, [Parameter(each) for each in names], arguments)
        return _nested(formulas, layout.shape)

    def _applied(
        self, name: str, function: Any, parameters: Sequence[Parameter], arguments: Sequence[sp.Expr]
    ) -> Trace:
        scalars: list[sp.Expr] = []
        described = []
        for parameter, argument in zip(parameters, arguments, strict=True):
            shape, items = self._elements(argument)
            is_count = not shape and substitute(argument, self._counts).is_Integer
            described.append(parameter._replace(shape=shape, is_count=bool(is_count)))
            scalars += items
        callee = Callee(name, function, tuple(described))
        slots = tuple(each if each.is_number else sp.Symbol(f"#{i}") for i, each in enumerate(scalars))
        if (callee, slots) not in self._traces:
            try:
                self._traces[callee, slots] = trace(callee, slots, may_be_complex=self._may_be_complex)
            except UntraceableError as obstacle:
                self._traces[callee, slots] = str(obstacle)
        if isinstance(found := self._traces[callee, slots], Trace):
            values = {f"#{i}": each for i, each in enumerate(scalars)}
            return Trace(found.layout, [substitute(formula, values) for formula in found.formulas])
        layout = self._layout(callee, scalars)
        box = BlackBox(callee, found, 0, math.prod(layout.shape), token=self._token)
        boxes = (replace(box, place=place) for place in range(box.count))
        return Trace(layout, [numerical(each, (0,) * len(scalars))(*scalars) for each in boxes])

    def _elements(self, argument: sp.Expr) -> tuple[tuple[int, ...], list[sp.Expr]]:
        """An array is passed whole."""
        if not (argument.has(ArrayNode) or any(self._shapes.get(name) for name in names_in(argument))):
            return (), [argument]
        # An index may be that of a sum, and have no value yet.
        parts = {
            node: _placeholder(self._shapes.get(node.args[0].name, ())[len(node.args) - 1 :])
            for node in argument.atoms(Index)
            if node.args[0].is_Symbol
        }
        shape = ArrayExpander(self._shapes, self._counts)(argument.xreplace(parts)).shape
        if not shape:
            return (), [argument]
        if isinstance(argument, ArrayLiteral):
            return shape, [item for part in argument.args for item in self._elements(part)[1]]
        return shape, [Index(argument, *map(sp.Integer, index)) for index in np.ndindex(shape)]

    def _layout(self, callee: Callee, scalars: Sequence[sp.Expr]) -> Layout:
        """What it returns at the estimates. Where those are not known yet, it has to be one number."""
        expand = ArrayExpander(self._shapes, self._counts)
        means = {name: law.mean for name, law in self._inputs.items() if not law.unit}
        try:
            point = [float(substitute(expand(each).items[0], means)) for each in scalars]
            with np.errstate(all="ignore"):
                return Layout.of(callee(point))
        except Exception:
            return Layout()  # a method will tell what the function raises


def _sides(equation: Equation) -> list[sp.Expr]:
    return [equation.right] if equation.left is None else [equation.left, equation.right]
