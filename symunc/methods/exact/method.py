"""`exact`: the true moments in closed form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar, NamedTuple

import sympy as sp

from symunc.algebra.precision import to_float
from symunc.errors import NoClosedFormError, NoMomentsError, SymuncError
from symunc.methods.assumptions import student_notes
from symunc.methods.exact.digits import value_of
from symunc.methods.exact.failures import DivergentError, NoRuleError, TooLargeError
from symunc.methods.exact.leaves import Leaves
from symunc.methods.exact.structure import Structure
from symunc.methods.exact.tidy import size
from symunc.methods.exact.variables import Variables
from symunc.model.graph import MAX_INLINED_SIZE, ImplicitStage, nodes, substitute
from symunc.model.model import as_problem
from symunc.model.problem import Problem
from symunc.notes import Note
from symunc.probability.joint import JointLaw
from symunc.results.formula import Formula, Term
from symunc.results.propagation import Propagation
from symunc.results.result import Result, finish

TIME_LIMIT = 5
_SHORT_MODEL = 30
_SHORT_FORMULA = 250
_MOMENTS = {1: "mean", 2: "variance", 3: "skewness", 4: "kurtosis"}


class Question(NamedTuple):
    """A moment of that order, of one quantity or between two."""

    keys: tuple[str, ...]
    order: int
    answer: Callable[..., sp.Expr]


class Exact(Propagation):
    default_interval: ClassVar[str] = "symmetric"
    method = "exact"
    label = "Exact closed form"

    def __init__(
        self,
        problem: Problem,
        digits: int = 15,
        time_limit: float = TIME_LIMIT,
        guide: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        super().__init__(problem, digits)
        self._time_limit, self._guide = time_limit, guide
        self._variables = Variables(problem.law)
        self._expressions: dict[str, sp.Expr] = {}
        self._structures: dict[Any, Structure] = {}
        self._formulas: dict[str, Formula] = {}

    def rerun(self, problem: Problem) -> "Exact":
        return Exact(problem, self.digits, self._time_limit)

    def mean(self, key: str) -> sp.Expr:
        return self._answer(Question((key,), 1, Structure.mean))

    def covariance(self, a: str, b: str) -> sp.Expr:
        def answer(structure: Structure, f: sp.Expr, g: sp.Expr) -> sp.Expr:
            # The parts that f and g do not share play no role, yet their means have to exist.
            structure.mean(f), structure.mean(g)
            return structure.covariance(f, g)

        return self._answer(Question((a, b), 2, answer))

    def central_moment(self, key: str, order: int) -> sp.Expr:
        return self._answer(Question((key,), order, lambda structure, f: structure.central(f, order)))

    def standard_moment(self, key: str, order: int) -> sp.Expr:
        def answer(structure: Structure, f: sp.Expr) -> sp.Expr:
            central, variance = (structure.polished(structure.central(f, k), f) for k in (order, 2))
            return central * structure.leaves.power(variance, sp.Rational(-order, 2), structure.inputs(f))

        return self._answer(Question((key,), order, answer))

    def nominal(self, key: str) -> sp.Expr:
        from symunc.methods.expansion.nominal import nominal

        return nominal(self.problem, key, self.digits)

    def bias(self, key: str) -> sp.Expr:
        at_estimates = self._at_estimates(key)
        if at_estimates.has(sp.zoo, sp.nan):
            raise SymuncError(f"{self._name(key)} is undefined at the estimates, so it has no bias.")
        return self._answer(Question((key,), 1, lambda structure, f: structure.mean(f) - at_estimates))

    def _at_estimates(self, key: str) -> sp.Expr:
        marginals = self.problem.law.marginals
        return substitute(self._inline(key), {name: marginals[name].mean for name in self._leaves(key)})

    def conditions(self, key: str) -> sp.Basic:
        if self.problem.is_numeric:
            return sp.true
        self.covariance(key, key)
        structure = self._structures[frozenset([key]), 2]
        return structure.leaves.conditions(structure.inputs(self._expression(key)))

    def notes(self, key: str) -> Sequence[Note]:
        names, law = self._leaves(key), self.problem.law
        return [*student_notes(law, names), *law.notes(names)]

    def quantiles(self, key: str, probabilities: Sequence[sp.Expr]) -> Sequence[sp.Expr]:
        from symunc.methods.quantiles import quantiles

        return quantiles(self.problem, key, probabilities, self.digits)

    def formula(self, name: str) -> Formula:
        if name not in self._formulas:
            self._formulas[name] = in_symbols(self.problem, name, self._time_limit)
        return self._formulas[name]

    def has_short_formula(self, name: str) -> bool:
        if self.problem.graph.inlined_size(name) > _SHORT_MODEL:
            return False
        try:
            formula = self._formulas.get(name) or in_symbols(self.problem, name, 0)
        except SymuncError:
            return False
        self._formulas[name] = formula
        return size(formula.variance) <= _SHORT_FORMULA

    def _leaves(self, key: str) -> tuple[str, ...]:
        return self.problem.graph.leaves([key])

    def _name(self, key: str) -> str:
        return next((name for name, converted in self.problem.converted.items() if converted == key), key)

    def _inline(self, key: str) -> sp.Expr:
        stages = self.problem.graph.upstream([key])
        if implicit := next((stage for stage in stages if isinstance(stage, ImplicitStage)), None):
            raise NoRuleError(f"'{implicit.source}' is implicit")
        # A long sum is no trouble. Stages that multiply in size are.
        most = max(MAX_INLINED_SIZE, 8 * len(self.problem.law.marginals))
        if self.problem.graph.inlined_size(key) > most:
            raise TooLargeError
        return self.problem.graph.inline(key, most)

    def _expression(self, key: str) -> sp.Expr:
        if key not in self._expressions:
            written = {name: self._variables.expression(name) for name in self._leaves(key)}
            expression = substitute(self._inline(key), written).replace(_is_abs_of_product, _product_of_abs)
            for node in nodes(expression):
                if node in (sp.zoo, sp.nan, sp.I) or (
                    not node.is_Atom and node.is_number and _is_not_real(node)
                ):
                    raise SymuncError(
                        f"{self._name(key)} is undefined at its exact inputs: it divides by zero, or takes a "
                        "function outside its domain. Check their values."
                    )
            self._expressions[key] = expression
        return self._expressions[key]

    def _answer(self, question: Question) -> sp.Expr:
        """The rules first. Where they fail, make sure that the moment exists before spending time on it."""
        try:
            try:
                return self._attempt(question, 0)
            except NoRuleError as failure:
                self._require_existence(question)
                if not self._time_limit or isinstance(failure, TooLargeError):
                    raise
            return self._attempt(question, self._time_limit)
        except DivergentError as failure:
            raise self._no_moments(question, str(failure)) from None
        except (NoRuleError, RecursionError) as failure:
            reason = "it is too deeply nested" if isinstance(failure, RecursionError) else failure
            raise NoClosedFormError(
                f"No closed form was found for the {self._subject(question)}: {reason}. Use quadrature for "
                "the true moments as numbers, or series for a formula in powers of the uncertainties."
            ) from None

    def _attempt(self, question: Question, time_limit: float) -> sp.Expr:
        expressions = list(map(self._expression, question.keys))
        # Conditions pile up in a structure, and those of a higher moment are not the result's own.
        slot = (frozenset(question.keys), max(question.order, 2)) if not self.problem.is_numeric else None
        if slot not in self._structures:
            self._structures[slot] = Structure(Leaves(self._variables, self.problem.is_numeric, self._guide))
        structure = self._structures[slot]
        structure.leaves.allow_integration(time_limit)
        value = question.answer(structure, *expressions)
        if self.problem.is_numeric:
            return to_float(value_of(value, self.digits, structure.leaves.forms), self.digits)
        value = structure.polished(value, *expressions)
        if question.order <= 2 and len(set(question.keys)) == 1:
            return value
        stated = {part for key in question.keys for part in sp.And.make_args(self.conditions(key))}
        conditions = structure.leaves.conditions(frozenset().union(*map(structure.inputs, expressions)))
        further = sp.And(*(set(sp.And.make_args(conditions)) - stated))
        return value if further is sp.true else sp.Piecewise((value, further), (sp.nan, True), evaluate=False)

    def _require_existence(self, question: Question) -> None:
        if not self.problem.is_numeric:
            return
        from symunc.methods.existence import assess

        for key in dict.fromkeys(question.keys):
            verdict = assess(self.problem, key, order=max(question.order, 2))
            if not verdict.exists:
                raise self._no_moments(question._replace(order=max(question.order, 2)), verdict.reason)

    def _subject(self, question: Question) -> str:
        names = list(dict.fromkeys(map(self._name, question.keys)))
        moment = "covariance" if len(names) > 1 else _MOMENTS.get(question.order, f"moment {question.order}")
        return f"{moment} of {' and '.join(names)}"

    def _no_moments(self, question: Question, reason: str) -> NoMomentsError:
        advice = (
            ""
            if "Use " in reason or "Add " in reason
            else " If that happens only far out in a tail, quadrature gives the moments with the tail cut off. "
            "Otherwise give the input a distribution with limits, or take a coverage interval from monte_carlo."
        )
        return NoMomentsError(f"The {self._subject(question)} does not exist: {reason.rstrip('.')}.{advice}")


def _is_abs_of_product(node: sp.Basic) -> bool:
    return isinstance(node, sp.Abs) and node.args[0].is_Mul


def _product_of_abs(node: sp.Abs) -> sp.Expr:
    return sp.Mul(*(sp.Abs(factor, evaluate=factor.is_number) for factor in node.args[0].args))


def _is_not_real(number: sp.Basic) -> bool:
    return isinstance(number, sp.Function | sp.Pow) and not number.evalf(20).is_Number


def in_symbols(problem: Problem, name: str, time_limit: float) -> Formula:
    """The most general formula that holds at the model's own values."""
    twin, table = problem.in_symbols(), problem.symbols
    marginals = {
        n: law if law._is_exact else twin.law.marginals[n] for n, law in problem.law.marginals.items()
    }
    with_constants = replace(twin, law=JointLaw(marginals, twin.law.correlations, twin.law.dependence))
    attempts = [
        (twin, None, 0),
        (twin, table.values, 0),
        (with_constants, table.values, 0),
        (twin, None, time_limit),
    ]
    found, errors = [], []
    for candidate, guide, seconds in attempts[: 4 if time_limit else 3]:
        try:
            method = Exact(candidate, time_limit=seconds, guide=guide)
            found.append(
                Formula(
                    name,
                    label=method.label,
                    mean=[Term(None, sp.S.One, method.mean(name))],
                    variance=[Term(None, sp.S.One, method.covariance(name, name))],
                    nominal=method._at_estimates(name),
                    roles=table.roles,
                    values=table.values,
                    conditions=method.conditions(name),
                )
            )
        except (NoClosedFormError, NoMomentsError) as error:
            errors.append(error)
            continue
        if found[-1].conditions.subs(table.values) is not sp.false:
            return found[-1]
    raise NoClosedFormError(
        f"The closed form of {name} holds for these particular numbers, and none was found with a symbol for "
        "each of them. Write the inputs with the symbols that you need, or use series for a formula."
    )


def exact(model: Any, *, digits: int = 15, time_limit: float = TIME_LIMIT) -> Result:
    """The true mean and variance in closed form, with the `conditions` under which they exist.

        mean = ∫ f(x) p(x) dx,    variance = ∫ (f(x) - mean)² p(x) dx

    Rules cover polynomials, exponentials, sines, powers, logs and kinks. What they leave goes to general
    integration, for at most `time_limit` seconds; 0 skips it. `NoClosedFormError` means that nothing was
    found, and `quadrature` can give numbers. `NoMomentsError` means that there is nothing to find.

    >>> import symunc as su
    >>> su.exact(su.Model("sin(x)", {"x": "mu ± sigma"})).variance
    (1 - exp(-sigma**2))*(1 + exp(-sigma**2)*cos(2*mu))/2
    >>> su.exact(su.Model("exp(x^2)", {"x": "mu ± sigma"})).conditions
    (sigma > 0) & (sigma < 1/2)
    >>> su.exact(su.Model("exp(x^2)", {"x": "1 ± 0.1"}), digits=20).u
    0.58552102828175616088
    """
    if (
        isinstance(time_limit, bool)
        or not isinstance(time_limit, Real)
        or not 0 <= float(time_limit) <= 86_400
    ):
        raise SymuncError(f"time_limit must be a number of seconds from 0 to 86400, not {time_limit!r}.")
    return finish(Exact(as_problem(model), digits, float(time_limit)))
