"""What `symunc run` can add below its results: budgets, intervals, validation and so on."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any, NamedTuple

from symunc.analysis.compare import Comparison
from symunc.cli.as_json import fields, notes_data
from symunc.errors import SymuncError
from symunc.model.model import Model
from symunc.notes import in_readers_terms, worth_showing
from symunc.render.document import Remark
from symunc.render.inline import name_cell
from symunc.render.table import Table
from symunc.results.result import Result

_MOST_OUTPUTS_TO_CORRELATE = 8
_NEED_A_RESULT = ("budget", "interval", "k", "kind", "ellipsoid", "validate", "validity", "stages", "report")
_HEAD = ("author", "date", "identifier")
_REPORT_OPTIONS = (*_HEAD, "k", "significant_digits", "seed", "draws", "siunitx", "decimal_comma")
_INTERVAL_FIELDS = ("low", "high", "p", "k", "U", "kind", "how", "error", "assumption", "verified")


class Addition(NamedTuple):
    """`name` is its field in JSON, where `data` goes. The other formats print `blocks`."""

    name: str
    data: Any
    blocks: Sequence[Any]


def add_addition_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("additions").add_argument
    add("--budget", action="store_true", help="the uncertainty budget, by the first method")
    add(
        "--interval", nargs="?", const="0.95", metavar="P", help="coverage intervals for P (0.95) or LOW,HIGH"
    )
    add(
        "--kind",
        metavar="KIND",
        help="t, symmetric, shortest, normal, chebyshev, kurtosis, cosh, cornish-fisher",
    )
    add("--k", metavar="FACTOR", help="the interval mean ± k·u")
    add(
        "--ellipsoid",
        nargs="?",
        const="0.95",
        metavar="P",
        help="the coverage region of all outputs together",
    )
    add(
        "--validate",
        action="store_true",
        help="check the intervals against Monte Carlo (JCGM 101, section 8)",
    )
    add(
        "--validity",
        nargs="?",
        const=5,
        type=float,
        metavar="PERCENT",
        help="how far first order holds (5 %%)",
    )
    add("--stages", action="store_true", help="the uncertainty of each stage")
    add("--report", metavar="FILE", help="also write a full report, as .html, .tex or .md")
    add("--author", metavar="NAME", help="for the head of the report")
    add("--date", metavar="DATE", help="for the head of the report")
    add("--identifier", metavar="TEXT", help="for the head of the report, such as a certificate's number")


def additions(
    arguments: Namespace, model: Model, results: Sequence[Result], comparison: Comparison | None
) -> Iterator[Addition]:
    if not arguments.report and (given := [name for name in _HEAD if getattr(arguments, name)]):
        raise SymuncError(f"--{given[0]} goes in the head of a report. Add --report FILE.")
    if not results and not any(getattr(arguments, name) for name in _NEED_A_RESULT):
        return
    if not results:
        raise SymuncError("No method has an answer for every output. Choose the outputs with --show.")
    first = results[0]
    if 1 < len(first.outputs) <= _MOST_OUTPUTS_TO_CORRELATE and first._problem.is_numeric:
        yield _correlations(first)
    if arguments.budget:
        yield _budgets(first)
    if arguments.interval or arguments.k or (arguments.kind and not arguments.ellipsoid):
        yield _intervals(
            arguments, results if comparison is None else _worth_an_interval(arguments, comparison)
        )
    if arguments.ellipsoid:
        region = first.ellipsoid(
            p=arguments.ellipsoid, kind=(not arguments.interval and arguments.kind) or "normal"
        )
        data = fields(region, "names", "p", "kind", "centre", "bound", "volume", "assumption", "verified")
        yield Addition("ellipsoid", data | {"notes": notes_data(region.notes)}, [region._table()])
    if arguments.validate:
        yield _validation(arguments, first if arguments.method or arguments.show else model)
    if arguments.validity is not None:
        from symunc.analysis.validity import validity_range

        ranges = [validity_range(first._problem, arguments.validity, name=name) for name in first.outputs]
        data = {found.name: fields(found, "percent", "factor") for found in ranges}
        yield Addition("validity", data, [_as_line(arguments, str(found)) for found in ranges])
    if arguments.stages:
        from symunc.analysis.stages import stages

        data = {name: fields(first[name], "mean", "variance", "unit") for name in first._problem.quantities}
        yield Addition("stages", data, [stages(first)._table()])
    if arguments.report:
        _write_report(arguments, model)


def _write_report(arguments: Namespace, model: Model) -> None:
    from symunc.files.report import report

    options = {name: getattr(arguments, name) for name in _REPORT_OPTIONS}
    # A pair of unequal tails has no expanded uncertainty, so it concerns the printed interval alone.
    if arguments.interval and not (arguments.interval.count(",") == 1 and "." in arguments.interval):
        options["p"] = arguments.interval
    report(model, arguments.report, outputs=arguments.show or None, **options)


def _as_line(arguments: Namespace, text: str) -> Any:
    return Table([text], []) if arguments.format == "csv" else Remark(text)


def _correlations(result: Result) -> Addition:
    uncertain = [name for name in result.outputs if result[name].variance > 0]
    pairs = [(a, b, result.correlation(a, b)) for a, b in combinations(uncertain, 2)]
    rows = [[name_cell(a), name_cell(b), r] for a, b, r in pairs]
    table = Table(["Output", "with", "r"], rows, title=f"Correlations ({result._propagation.label})")
    data = [{"method": result.method, "names": [a, b], "r": r} for a, b, r in pairs]
    return Addition("correlations", data, [table] if pairs else [])


def _budgets(result: Result) -> Addition:
    from symunc.analysis.budget import budget

    budgets = [budget(result, name) for name in result.outputs]
    columns = ("kind", "names", "estimate", "u", "unit", "distribution", "dof", "sensitivity", "formula")
    data = {
        table.name: fields(table, "method", "dof")
        | {"rows": [fields(row, *columns, "contribution", "variance", "share") for row in table.rows]}
        for table in budgets
    }
    return Addition("budgets", data, [table._table() for table in budgets])


def _worth_an_interval(arguments: Namespace, comparison: Comparison) -> list[Result]:
    """The GUM's and the true one. Monte Carlo gives the true one even where no moments exist."""
    from symunc.analysis.true_answers import SEED
    from symunc.results.propagate import run_method

    true = comparison.reference or comparison.results.get("monte_carlo")
    if true is None and comparison._problem.is_numeric and "monte_carlo" not in comparison.failures:
        seed = SEED if arguments.seed is None else arguments.seed
        true = run_method("monte_carlo", comparison._problem, draws=arguments.draws, seed=seed)
    return [result for result in (comparison.results.get("gum"), true) if result is not None]


def _intervals(arguments: Namespace, results: Sequence[Result]) -> Addition:
    p = arguments.interval
    if p is not None and p.count(",") == 1 and "." in p:
        p = tuple(p.split(","))
    data: dict[str, list[Any]] = {name: [] for name in results[0].outputs}
    rows, blocks, errors = [], [], []
    for name, result in ((name, result) for name in data for result in results):
        try:
            interval = result[name].interval(p, arguments.kind, k=arguments.k)
        except SymuncError as error:
            errors.append(error)
            data[name].append({"method": result.method, "failure": str(error)})
            blocks.append(
                Remark(f"No interval for {name} by {result.method}: {in_readers_terms(str(error))}")
            )
            continue
        values = fields(interval, *_INTERVAL_FIELDS)
        data[name].append({"method": result.method, **values, "notes": notes_data(interval.notes)})
        rows.append(
            [name, result.method, *values.values(), " ".join(map(str, worth_showing(interval.notes)))]
        )
        # The table or the verdict above has said what is wrong with a series.
        told = result[name].notes if result._propagation.degree is not None else ()
        blocks.append(replace(interval, notes=tuple(n for n in interval.notes if n not in told))._block())
    if not rows:
        raise errors[0]
    headings = [field if len(field) == 1 else field.capitalize() for field in _INTERVAL_FIELDS]
    table = Table(["Output", "Method", *headings, "Notes"], rows, footer=map(str, errors))
    return Addition("intervals", data, [table] if arguments.format == "csv" else blocks)


def _validation(arguments: Namespace, subject: Model | Result) -> Addition:
    from symunc.analysis.validate import validate

    validation = validate(
        subject,
        p=arguments.interval or 0.95,
        significant_digits=arguments.significant_digits,
        draws=None if arguments.draws == "adaptive" else arguments.draws,
        seed=arguments.seed,
    )
    columns = ("output", "method", "low", "high", "d_low", "d_high", "tolerance", "valid")
    three_way = validation.three_way
    ways = {
        way: {name: fields(estimate, "mean", "u") for name, estimate in getattr(three_way, way).items()}
        for way in ("theoretical", "experimental", "monte_carlo")
    }
    data = {"checks": [fields(check, *columns) for check in validation], "three_way": ways}
    return Addition(
        "validation",
        data | {"notes": notes_data(validation.notes)},
        [validation._table(), three_way._table()],
    )
