"""Reading a fitted curve: one more equation, solved for the column that is not given."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from symunc.errors import SymuncError, listed, suggestion, whole_number
from symunc.expressions.walking import real_derivative, substitute
from symunc.fitting.least_squares.estimator import Estimator, decimal, written
from symunc.fitting.least_squares.regression import Regression, estimate_of, fresh
from symunc.fitting.paving import Array
from symunc.model.model import Model
from symunc.model.quoting import requoted
from symunc.notes import Note
from symunc.probability.families.normal import Normal
from symunc.syntax.names import canonical_name, shown
from symunc.syntax.numbers import exact_number, match_number
from symunc.tape.arrays import Program
from symunc.tape.steps import tape_of

_GRID = 400
#: How far beyond the data a root is looked for, in units of their range.
_MARGINS = (0, 0.1, 1, 10, 1000)


class Reader:
    """`known` has the parameters and shared quantities as floats, and `scatter` is the s of each ρ."""

    def __init__(
        self, regression: Regression, estimator: Estimator, known: dict[str, Any], scatter: Any
    ) -> None:
        self._regression, self._estimator, self._known, self._scatter = regression, estimator, known, scatter

    def forwards(self, at: Any, readings: Any) -> Model:
        regression = self._regression
        values = self._by_name(at, [name for name in regression.columns if name != regression.response])
        count = 0 if readings is None else whole_number("readings", readings, 1)
        return self._model(regression.residual, values, count)

    def backwards(self, observed: Any, readings: Any) -> Model:
        response = self._regression.response
        values = self._by_name(observed, [response] if response else [])
        given, count, residual = values.get(response or ""), 0, self._regression.residual
        if _is_list(given):
            cells = list(given)  # type: ignore[arg-type]
            if not cells or not all(map(_is_number, cells)):
                raise SymuncError(f"A list holds repeated readings of {response}, as plain numbers.")
            mean, count = sum(map(exact_number, cells)) / len(cells), len(cells)
            values[name := str(response)] = mean
            if self._regression.error and not self._regression.is_linear_in([name]):
                # What scatters evenly is a formula such as log(y), so that is what is averaged.
                each = (sp.Symbol(name) + exact_number(cell) - mean for cell in cells)
                residual = sp.Add(*(substitute(residual, {name: reading}) for reading in each)) / count
        elif _is_number(given):
            count = 1
        count = count if readings is None else whole_number("readings", readings, 0)
        return self._model(residual, values, count)

    def _by_name(self, given: Any, usual: list[str]) -> dict[str, Any]:
        regression = self._regression
        if not isinstance(given, Mapping):
            if len(usual) != 1:
                example = ", ".join(f"'{name}': 1" for name in usual or regression.columns[1:])
                raise SymuncError(f"Give the values by name, as in {{{example}}}, not {shown(given)}.")
            given = {usual[0]: given}
        values = {canonical_name(key): value for key, value in given.items()}
        for name in values:
            if name not in regression.columns and name not in regression.shared:
                raise SymuncError(
                    f"'{name}' is not a column of the fit, which has {listed(regression.columns)}."
                    + suggestion(name, regression.columns)
                )
        return values

    def _model(self, whole: sp.Expr, values: dict[str, Any], readings: int) -> Model:
        """`whole` is the residual, with the column of errors if there is one."""
        regression, estimator = self._regression, self._estimator
        missing = [name for name in regression.columns if name not in values]
        if len(missing) != 1:
            raise SymuncError(f"Give all but one of {listed(regression.columns)}: that one is worked out.")
        (target,), inputs = missing, estimator.inputs.copy()
        # A shared quantity with a new value is another quantity than the one behind the fit.
        symbols = {n: sp.Symbol(fresh(f"{n}_new", estimator.taken)) for n in values if n in regression.shared}
        inputs.update({str(symbols.get(name, name)): value for name, value in values.items()})
        residual = substitute(whole, {regression.error: sp.S.Zero} if regression.error else {})
        estimates = {name: _estimates(name, value) for name, value in values.items()}
        is_explicit = regression.is_linear_in([target])
        roots = self._roots(residual, target, estimates, is_explicit)
        if readings:
            column, law = self._new_reading(readings)
            scatter = fresh("scatter", estimator.taken)
            # Each place in a list has readings of its own.
            is_list = any(map(_is_list, values.values()))
            names = [f"{scatter}[{i}]" for i in range(roots.size)] if is_list else [scatter]
            for name in names:
                # Marked as unique, so that a link never takes two new readings for one.
                inputs[name] = law._marked(_loadings={object(): sp.S.One})
                inputs.descriptions[name] = (
                    f"of the mean of {readings} new readings" if readings > 1 else "of a new reading"
                )
            if not regression.is_stated:
                inputs.groups = ((*estimator.sample, *names), *regression.shared.groups)
            reading = sp.S.Zero if column == regression.error else sp.Symbol(column)
            residual = substitute(whole, {column: reading - sp.Symbol(scatter)})
        if note := self._extrapolation(estimates | {target: roots}):
            dict.__setitem__(inputs, name := estimator.sample[-1], inputs[name]._marked(_remark=note))
        unknowns: dict[str, Any] = dict(estimator.unknowns)
        residual = substitute(residual, symbols)
        if is_explicit:
            slope, rest = real_derivative(residual, target), substitute(residual, {target: sp.S.Zero})
            value = rest / -slope if slope.could_extract_minus_sign() else -rest / slope
            equation = f"{target} = {written(value)}"
        else:
            equation, unknowns[target] = f"{written(residual)} = 0", decimal(float(roots[0]))
        model = Model([equation, *estimator.equations], inputs, unknowns=unknowns)
        typed = regression.text + f", solved for {target}" * (target != regression.response)
        vars(model)["_problem"] = requoted(model._problem, lambda stage: typed * (stage.source == equation))
        return model

    def _new_reading(self, readings: int) -> tuple[str, Normal]:
        regression = self._regression
        column = regression.error or regression.response
        if column not in regression.widths or np.ptp(regression.widths[column]):
            raise SymuncError(
                "The rows have no common uncertainty that a new reading could be given. State its own, as in "
                "inverse('2.5 ± 0.1'), or take it as exact with readings=0."
            )
        u = decimal(float(regression.widths[column][0] * self._scatter / readings**0.5))
        return column, Normal(sp.S.Zero, u, dof=sp.oo if regression.is_stated else sp.Integer(regression.dof))

    def _roots(self, residual: sp.Expr, target: str, estimates: dict[str, Array], is_explicit: bool) -> Array:
        program = Program(tape_of(residual))

        def gap(value: Any) -> Any:
            return program(self._known | estimates | {target: value})[0]

        if is_explicit:
            (slope,) = Program(tape_of(real_derivative(residual, target)))(self._known | estimates)
            with np.errstate(all="ignore"):
                return np.atleast_1d(-gap(0.0) / slope)
        if any(value.size > 1 for value in estimates.values()):
            raise SymuncError(f"The curve has to be solved for {target}, so give one value at a time.")
        place = ", ".join(f"{name} = {value[0]:g}" for name, value in estimates.items())
        low, high = self._regression.values[target].min(), self._regression.values[target].max()
        for margin in _MARGINS:
            grid = np.linspace(low - margin * (high - low), high + margin * (high - low), _GRID)
            if margin and low > 0:  # a logarithm changes most between 0 and the data
                grid = np.union1d(grid, low * np.geomspace(1e-12, 1, _GRID))
            gaps = gap(grid)
            crossed = np.flatnonzero(np.sign(gaps[:-1]) * np.sign(gaps[1:]) < 0)
            found = [brentq(lambda x: gap(x)[0], *grid[i : i + 2], xtol=1e-300, disp=False) for i in crossed]
            # The sign changes at a pole too.
            roots = [
                x for x, i in zip(found, crossed, strict=True) if abs(gap(x)[0]) <= abs(gaps[i : i + 2]).min()
            ]
            if len(roots := sorted([*roots, *grid[gaps == 0]])) > 1:
                raise SymuncError(
                    f"The curve has {place} at {target} = {listed([f'{x:.6g}' for x in roots])}. To choose "
                    "one, give the parameters to a Model with that starting value in unknowns."
                )
            if roots:
                return np.array(roots)
        raise SymuncError(f"The fitted curve does not reach {place} at any {target} near the data.")

    def _extrapolation(self, estimates: dict[str, Array]) -> Note | None:
        regression = self._regression
        for name in (n for n in regression.columns if n != regression.response):
            low, high, values = regression.values[name].min(), regression.values[name].max(), estimates[name]
            if high > low and (outside := values[abs(values - (low + high) / 2) > 0.505 * (high - low)]).size:
                message = (
                    f"The data cover {name} from {low:g} to {high:g} only. The uncertainty at {name} = "
                    f"{outside[0]:g} assumes that the curve keeps its form there."
                )
                return Note("extrapolated", message)
        return None


def _is_list(value: Any) -> bool:
    return isinstance(value, list | range) or getattr(value, "ndim", 0) > 0


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | sp.Number) or (
        isinstance(value, str) and bool(match_number(value.strip()))
    )


def _estimates(name: str, given: Any) -> Array:
    items = given if _is_list(given) else [given]
    return np.array([float(x if isinstance(x, float) else estimate_of(name, x).value) for x in items])
