"""Symbolic measurement uncertainty.

The names in `__all__` are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symunc.analysis.budget import budget
    from symunc.analysis.calculus import pm
    from symunc.analysis.compare import compare
    from symunc.analysis.stages import stages
    from symunc.analysis.sweep import sweep
    from symunc.analysis.validate import validate
    from symunc.analysis.validity import validity_range
    from symunc.derivation.derive import derive
    from symunc.derivation.tables import tables
    from symunc.errors import NoClosedFormError, NoMomentsError, SymuncError, SymuncWarning
    from symunc.examples import example
    from symunc.files.fit_data import fit
    from symunc.files.model_file import load, save
    from symunc.files.readers import read_correlations, read_inputs, read_observations
    from symunc.files.report import report
    from symunc.fitting.extension import extension_factor
    from symunc.methods.exact import exact
    from symunc.methods.gum import gum
    from symunc.methods.monte_carlo import monte_carlo
    from symunc.methods.quadrature import quadrature
    from symunc.methods.series import series
    from symunc.methods.taylor import taylor
    from symunc.model.components import components
    from symunc.model.dynamics import recurrence
    from symunc.model.model import Model
    from symunc.notes import Note
    from symunc.probability.constructors import (
        arcsine,
        beta,
        exponential,
        gamma,
        lognormal,
        moments,
        normal,
        observations,
        poisson,
        rectangular,
        student_t,
        trapezoidal,
        triangular,
        truncated_normal,
        uniform,
    )
    from symunc.probability.distribution import Distribution
    from symunc.results.result import Result

__version__ = "0.1.0"

# Each module loads on first use, so that a command pays only for what it runs.
_HOMES = {
    "errors": "SymuncError NoMomentsError NoClosedFormError SymuncWarning",
    "notes": "Note",
    "probability.distribution": "Distribution",
    "probability.constructors": (
        "normal rectangular triangular arcsine uniform student_t observations lognormal gamma "
        "exponential poisson beta trapezoidal truncated_normal moments"
    ),
    "model.model": "Model",
    "model.components": "components",
    "model.dynamics": "recurrence",
    "results.result": "Result",
    "methods.gum": "gum",
    "methods.taylor": "taylor",
    "methods.series": "series",
    "methods.exact": "exact",
    "methods.quadrature": "quadrature",
    "methods.monte_carlo": "monte_carlo",
    "analysis.budget": "budget",
    "analysis.compare": "compare",
    "analysis.validity": "validity_range",
    "analysis.validate": "validate",
    "analysis.sweep": "sweep",
    "analysis.stages": "stages",
    "analysis.calculus": "pm",
    "derivation.tables": "tables",
    "derivation.derive": "derive",
    "files.fit_data": "fit",
    "fitting.extension": "extension_factor",
    "files.model_file": "load save",
    "files.readers": "read_inputs read_observations read_correlations",
    "files.report": "report",
    "examples": "example",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = [
    "Distribution",
    "Model",
    "NoClosedFormError",
    "NoMomentsError",
    "Note",
    "Result",
    "SymuncError",
    "SymuncWarning",
    "arcsine",
    "beta",
    "budget",
    "compare",
    "components",
    "derive",
    "exact",
    "example",
    "exponential",
    "extension_factor",
    "fit",
    "gamma",
    "gum",
    "load",
    "lognormal",
    "moments",
    "monte_carlo",
    "normal",
    "observations",
    "pm",
    "poisson",
    "quadrature",
    "read_correlations",
    "read_inputs",
    "read_observations",
    "rectangular",
    "recurrence",
    "report",
    "save",
    "series",
    "stages",
    "student_t",
    "sweep",
    "tables",
    "taylor",
    "trapezoidal",
    "triangular",
    "truncated_normal",
    "uniform",
    "validate",
    "validity_range",
]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'symunc' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"symunc.{_HOME_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
