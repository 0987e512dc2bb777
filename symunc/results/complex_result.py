"""The result for a complex quantity, and for an array that holds some."""

from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import sympy as sp

from symunc.errors import SymuncError
from symunc.model.graph import Graph, Stage
from symunc.model.lowering.complex_arithmetic import Pair, argument, magnitude
from symunc.notes import warn
from symunc.syntax.imaginary import part_names
from symunc.turns import TakesTurns

if TYPE_CHECKING:
    from symunc.results.result import Result as _Result
else:
    _Result = TakesTurns


class ComplexParts(_Result):
    """What `ComplexResult` adds to `Result`. Its outputs are the two parts."""

    _is_polar = False

    @property
    def name(self) -> str:
        assert self._chosen is not None
        return self._chosen

    @property
    def outputs(self) -> tuple[str, ...]:
        return part_names(self.name)

    def __getitem__(self, name: Any) -> Any:
        return self if name == self.name else super().__getitem__(name)

    @property
    def notes(self) -> tuple[Any, ...]:
        return self._ask(self._in_polar_form, self.name).notes if self._is_polar else super().notes

    @property
    def _key(self) -> str:
        raise self._needs_a_real_quantity()

    def _needs_a_real_quantity(self) -> SymuncError:
        return SymuncError(
            f"{self.name} is complex. Ask this of its .real, .imag, .magnitude or .phase, or take its "
            ".ellipsoid() for a coverage region."
        )

    @property
    def real(self) -> "_Result":
        return self[self.outputs[0]]

    @property
    def imag(self) -> "_Result":
        return self[self.outputs[1]]

    @property
    def unit(self) -> str | None:
        return self.real.unit

    @property
    def mean(self) -> sp.Expr:
        return self.real.mean + sp.I * self.imag.mean

    @property
    def bias(self) -> sp.Expr:
        return self.real.bias + sp.I * self.imag.bias

    @property
    def variance(self) -> tuple[sp.Expr, sp.Expr]:
        """Of the real and the imaginary part."""
        return self.real.variance, self.imag.variance

    @property
    def u(self) -> tuple[sp.Expr, sp.Expr]:
        """Of the real and the imaginary part."""
        return self.real.u, self.imag.u

    @property
    def dof(self) -> sp.Expr:
        """The effective degrees of freedom of Willink and Hall, for `gum`."""
        from symunc.results.regions import joint_dof

        real, imag = map(self._problem.law.marginals.get, self.outputs)
        if real and imag and real.dof == imag.dof:
            return self.real.dof
        return joint_dof(self, self.outputs)

    @property
    def details(self) -> dict[str, Any]:
        return {"real": self.real.details, "imag": self.imag.details}

    @property
    def formula(self) -> Any:
        from symunc.results.complex_formula import ComplexFormula

        slot = ("complex formula", self.name)
        if slot not in self._known:
            self._known[slot] = ComplexFormula(self)
        return self._known[slot]

    @property
    def _has_short_formula(self) -> bool:
        """Whether it is in complex notation and has one variance, and so is shown unasked."""
        if self._propagation.degree is None:
            return False
        try:
            series = self.formula._series
        except SymuncError:
            return False
        return series is not None and series.is_circular

    @property
    def magnitude(self) -> "_Result":
        """The result for abs of it, by the same method."""
        return self._ask(self._in_polar_form, self.name)[f"abs({self.name})"]

    @property
    def phase(self) -> "_Result":
        """The result for arg of it in radians, on the branch that is centred on the estimate."""
        return self._ask(self._in_polar_form, self.name)[f"arg({self.name})"]

    @property
    def polar(self) -> Self:
        """The same result, printed as a magnitude and a phase in degrees."""
        if not self._problem.is_numeric:
            raise SymuncError("The polar form needs numbers. In symbols, take .magnitude and .phase.")
        self._ask(self._in_polar_form, self.name)  # so that errors and warnings come at once
        other = copy(self)
        other._is_polar = True
        return other

    def _in_polar_form(self, name: str) -> "_Result":
        problem = self._problem
        z = Pair(*map(sp.Symbol, self.outputs))
        size, angle = f"abs({name})", f"arg({name})"
        stages = [Stage(size, magnitude(z), size), Stage(angle, self._phase_of(z), angle)]
        converted, units = dict(problem.converted), dict(problem.units)
        if self.unit:
            units |= {size: self.unit}
        if (scale := problem.scale(self.outputs[0])[0]) != 1:
            converted[size] = f"{size} in {self.unit}"
            stages.append(Stage(converted[size], scale * sp.Symbol(size), size))
        extended = replace(
            problem,
            graph=Graph([*problem.graph.stages, *stages]),
            outputs=(size, angle),
            quantities=(*problem.quantities, size, angle),
            converted=converted,
            units=units,
            description=None,
        )
        result = type(self.real)(self._propagation.rerun(extended))._worked_out()
        warn(result.notes)
        return result

    def _phase_of(self, z: Pair) -> sp.Expr:
        """Left of the imaginary axis the angle is measured from the negative axis, which has no cut then."""
        real, imag = self.real.mean, self.imag.mean
        if not (real.is_number and imag.is_number and real < 0):
            return argument(z)
        return argument(Pair(-z.real, -z.imag)) + (-sp.pi if imag < 0 else sp.pi)

    def interval(self, p: Any = None, kind: str | None = None, *, k: Any = None) -> Any:
        raise self._needs_a_real_quantity()

    def plot(self, ax: Any = None, *, p: Any = None, kind: str | None = None, k: Any = None) -> Any:
        """Draw the coverage ellipse in the complex plane, and return the axes."""
        if k is not None:
            raise SymuncError("The ellipse of a complex quantity is chosen by p, not by k.")
        return self.ellipsoid(p=p, kind=kind or "normal").plot(ax)

    def __complex__(self) -> complex:
        return complex(self.mean)

    def __format__(self, specification: str) -> str:
        from symunc.results.complex_display import formatted_parts

        return formatted_parts(self, specification) if specification else str(self)
