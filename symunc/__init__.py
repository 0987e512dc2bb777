"""Symbolic measurement uncertainty.

The names in `__all__` are the public interface. The subpackages are private.
"""

from importlib import import_module
from typing import Any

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
__all__ = list(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'symunc' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"symunc.{_HOME_OF[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
