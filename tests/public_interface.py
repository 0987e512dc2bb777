"""Lists what programs may rely on, one fact a line. `python tests/public_interface.py` records it anew."""

import contextlib
import inspect
import io
import json
from pathlib import Path

import sympy as sp

import symunc as su
from symunc.cli.main import COMMANDS, main, parser_for

DATA = Path(__file__).parent / "data"
RECORD = DATA / "public_interface.txt"
RECORDED = set(RECORD.read_text(encoding="utf-8").splitlines())
PROTOCOLS = {"__getitem__", "__iter__", "__len__", "__contains__", "__bool__", "__float__"}


def parameters(owner, function):
    """One line for each, so that a new optional one changes no other line."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    given = [p for p in given if not (p.name.startswith("_") and p.kind is p.KEYWORD_ONLY)]
    yield f"{owner}()"
    for place, p in enumerate(given):
        where = "keyword" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else f"position {place}"
        yield f"{owner}({p.replace(annotation=p.empty)}) {where}"
        # An argument that was required may gain a default.
        if p.default is not p.empty and (required := f"{owner}({p.name}) {where}") in RECORDED:
            yield required


def members(title, instance):
    foreign = [base for base in type(instance).__mro__ if not base.__module__.startswith("symunc")]
    for name in dir(instance):
        inherited = any(name in vars(base) for base in foreign) or name in dir(sp.Expr) * isinstance(
            instance, sp.Expr
        )
        if name in PROTOCOLS and not isinstance(instance, sp.Expr):
            yield f"{title}.{name}"
        elif not name.startswith("_") and not inherited:
            member = inspect.getattr_static(instance, name)
            yield from (
                parameters(f"{title}.{name}", member) if inspect.isfunction(member) else [f"{title}.{name}"]
            )


def returned_objects():
    model = su.Model(["s = a + b", "d = a - 2*b"], {"a": "1 ± 0.1", "b": "2 ± 0.1"})
    pair, square = su.gum(model), su.Model("x^2", {"x": "1 ± 0.1"})
    result, tables, derivation = pair["s"], su.tables(1, 1), su.derive(square, 1)
    validation = su.validate(square, draws=100_000, seed=1, samples=1000)
    fit = su.fit("y = G", DATA / "gravitation.csv", {"G": (6.66, 6.69)})
    impedance = su.gum(su.Model("2*z", {"z": su.complex_normal(1 + 1j, 0.1)}))
    return {
        "Model": model,
        "Distribution": su.normal(0, 1),
        "Note": su.Note("code", "message"),
        "Result": result,
        "array result": su.gum(su.Model("y = 2*x", {"x": ([1, 2], 0.1)}))["y"],
        "formula": result.formula,
        "interval": result.interval(),
        "ellipsoid": pair.ellipsoid(),
        "sensitivities": result.sensitivities(),
        "sensitivity": result.sensitivities()["a"],
        "budget": su.budget(result),
        "budget row": su.budget(result)["a"],
        "comparison": su.compare(square),
        "leading terms": su.compare("x^2").leading_terms(),
        "validity range": su.validity_range(model, name="s"),
        "validation": validation,
        "check": validation["gum"],
        "three-way check": validation.three_way,
        "sweep": su.sweep(square, {"x": [1, 2]}),
        "stages": su.stages(square),
        "± quantity": su.pm(1, 0.1),
        "tables": tables,
        "term table": tables.variance,
        "term": next(iter(tables.variance)),
        "moment table": tables.moments,
        "GUM note": tables.gum_note,
        "derivation": derivation,
        "derivation term": next(iter(derivation.terms)),
        "fit": fit,
        "cluster": fit.clusters[0],
        "inputs": su.read_inputs(DATA / "cadmium-inputs.csv"),
        "report": su.report("2*x", plots=False),
        "compact formula": result.formula.compact,
        "rectangle": pair.rectangle(),
        "complex result": impedance,
        "complex formula": impedance.formula,
        "curve": su.least_squares("y = a + b*x", {"x": [1, 2, 3, 4], "y": [1, 2.1, 2.9, 4.2]}),
        "enclosure": su.enclosure(square, 2),
        "rows": su.sweep(square, io.StringIO("x\n1\n2\n")),
        "explorer": su.explore(square),
    }


def fields(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from fields(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from fields(f"{path}[]", item)


JSON_RUNS = [
    [
        "run",
        "s = a + b^2; d = a - 2*b",
        "a=1±0.1",
        "b=0±0.1",
        "--budget",
        "--interval",
        "--ellipsoid",
        "--stages",
    ],
    ["run", "y = x^2", "x=1±0.1", "--validate", "--validity", "--draws", "1e5", "--seed", "1"],
    ["run", "y = x^2", "x=1±0.1", "--method", "quadrature", "--method", "monte_carlo:10000"],
    ["run", "y = exp(x^2)", "--method", "exact"],
    ["formula", "y = x^2"],
    ["tables", "--inputs", "1", "--order", "1"],
    ["fit", "y = G", str(DATA / "gravitation.csv"), "G=6.66:6.69"],
]


def command_line():
    for command in COMMANDS:
        for action in parser_for(command)[0]._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"symunc {command} {flag}"
                yield from (f"symunc {command} {flag} {choice}" for choice in action.choices or ())
    for words in JSON_RUNS:
        with contextlib.redirect_stdout(io.StringIO()) as output:
            assert main([*words, "--format", "json"]) == 0
        yield from fields(f"JSON {words[0]}", json.loads(output.getvalue()))


def interface():
    lines = []
    for name in su.__all__:
        value = getattr(su, name)
        lines += parameters(name, value) if inspect.isfunction(value) or name in ("Model", "Note") else [name]
    for title, instance in returned_objects().items():
        lines += members(title, instance)
    return list(dict.fromkeys([*lines, *command_line()]))


if __name__ == "__main__":
    RECORD.write_text("\n".join(interface()) + "\n", encoding="utf-8")
