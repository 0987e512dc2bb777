"""One quantity's series in the ring of values, and what in it may be divided by."""

from functools import cached_property

import sympy as sp

from symunc.errors import SymuncError
from symunc.methods.taylor.method import Expansion
from symunc.model.graph import ImplicitStage
from symunc.power_series.expander import Expander
from symunc.power_series.laurent import Laurent
from symunc.power_series.series import Series
from symunc.results.compact.form import Options
from symunc.results.compact.stages import angles_and_offsets, is_offset, moments_over, symbol_of
from symunc.results.compact.values import Values
from symunc.results.compact.words import Factors, Word, words_of

#: Relative form is the custom for a product, and is kept even where it takes this much more ink.
_LEANING = 2.5


class ExpandedModel:
    """An uncertainty is known by its place in `moments.widths`."""

    def __init__(self, expansion: Expansion, name: str, options: Options) -> None:
        self.problem, self.plan, self.name, self.options = expansion.problem, expansion.plan, name, options
        self.symbol = symbol_of(self.problem, name)
        self._stages = self.problem.graph.upstream([name])
        self.ring = Values(self.problem.symbols.values, [e for s in self._stages for e in s.expressions])
        self.moments = moments_over(expansion, self.ring)
        series = self.moments.series[name]
        self.value, self.terms = self.ring.sealed(series.value), series.terms()
        #: The generators from here on were made up in the search.
        self.own_generators = len(self.ring.generators)
        self.factors = Factors(self.ring, self.problem.symbols.roles, self._is_risky)
        #: The inputs that have each uncertainty. Several may share a symbol.
        self.inputs = self.moments.inputs_by_width()
        names = [*self.problem.graph.leaves([name]), *(each for s in self._stages for each in s.names)]
        self.at_estimates = {each: Series(self.moments.series[each].value) for each in names}

    def residuals(self) -> list[Laurent]:
        """The implicit equations at the estimates, where they are zero."""
        expand = Expander(self.ring, 0, self.at_estimates)
        stages = (stage for stage in self._stages if isinstance(stage, ImplicitStage))
        return [self.ring.normal(expand(residual).value) for stage in stages for residual in stage.residuals]

    def relative_sensitivities(self) -> list[Laurent]:
        names = [self.inputs[width][0] for width in self.scales] if self.value else []
        slopes = ((name, self.terms.get((self.problem.law.uncertain.index(name),))) for name in names)
        return [
            self.ring.normal(c * self.at_estimates[name].value * self.value**-1) for name, c in slopes if c
        ]

    @cached_property
    def divisors(self) -> set[int]:
        return self.ring.divisors([self.value, *self.terms.values()])

    def _is_risky(self, generator: int) -> bool:
        expression = self.ring.generators[generator].expression
        if expression.is_number or isinstance(expression, sp.exp):
            return expression.is_zero is True
        if self.ring.is_zero(generator) or isinstance(expression, sp.Piecewise | sp.Heaviside):
            return True
        role = self.problem.symbols.roles.get(expression)
        is_statistic = role is not None and role.kind != "estimate"
        is_doubtful = is_statistic or (expression.is_Symbol and is_offset(self.problem, expression.name))
        return (is_doubtful or self.options.is_cautious) and generator not in self.divisors

    def divides_by_zero(self, value: Laurent) -> bool:
        """Or by what may be zero, for a single term."""
        return any(self.factors.risk[g] for g, power in words_of(value)[0].powers.items() if power < 0)

    def _may_divide_by(self, value: Laurent) -> bool:
        return len(value) == 1 and not self.divides_by_zero(value**-1)

    @cached_property
    def _never_relative(self) -> set[str]:
        return angles_and_offsets(self.problem, self.name)

    def _is_clear_of_zero(self, name: str) -> bool:
        marginal = self.problem.law.marginals[name]
        if marginal.mean.is_Symbol:
            return True
        ratio = marginal.mean / marginal._gum_u
        return not ratio.is_number or bool(abs(ratio) > 1)

    @cached_property
    def scales(self) -> dict[int, Word]:
        """The estimate of each input whose uncertainty may be relative."""
        scales: dict[int, Word] = {}
        if self._is_bare_product() and not self.options.relative:
            return scales
        for width, (name, *others) in self.inputs.items():
            value = self.at_estimates[name].value
            is_plain = self.ring.expression(value).is_Symbol and not others
            is_scale = name not in self._never_relative and self._is_clear_of_zero(name)
            if is_plain and is_scale and self._may_divide_by(value):
                scales[width] = words_of(value)[0]
        return scales

    def relative_choices(self) -> list[bool]:
        """Whether the result's uncertainty may be absolute, relative, or either."""
        may, asked = self._may_divide_by(self.value), self.options.relative
        if asked and is_offset(self.problem, self.name):
            unit = self.problem.unit(self.name)
            raise SymuncError(
                f"{self.name} is in {unit}, whose zero is arbitrary, so it has no relative uncertainty."
            )
        if asked and not may:
            raise SymuncError(f"The estimate of {self.name} is zero, so it has no relative uncertainty.")
        if asked is not None:
            return [asked]
        is_scale = may and self.leaning is not None and self.name not in self._never_relative
        return [False, True] if is_scale else [False]

    @cached_property
    def leaning(self) -> float | None:
        """The ink that relative form may take beyond the absolute, or None where it is out of place.

        A sum or a logarithm may pass through zero, and so may either symbol of a bare x·y.
        """
        powers = self._powers()
        if not powers or self._is_bare_product():
            return None
        if len(powers) > 1:
            return _LEANING
        ((factor, power),) = powers.items()
        if factor.is_Symbol or (factor.is_Pow and not factor.base.is_Add):
            return 0 if factor.is_Symbol and power == 1 else _LEANING
        return -_LEANING if power != 1 or factor.is_Pow or isinstance(factor, sp.exp) else None

    def _powers(self) -> dict[sp.Expr, int]:
        """The factors of the model, other than numbers."""
        found = words_of(self.value)[0].powers if self.value else {}
        powers = {self.ring.generators[g].expression: power for g, power in found.items()}
        return {factor: power for factor, power in powers.items() if not factor.is_number}

    def _is_bare_product(self) -> bool:
        """x·y or a power of x, in symbols that have no values."""
        powers = self._powers()
        is_bare = all(factor.is_Symbol and factor not in self.problem.symbols.values for factor in powers)
        return is_bare and (len(powers) < 2 or list(powers.values()) == [1, 1])

    def is_function_of_one_sum(self) -> bool:
        """As ab/(a + b) is: each other factor is a symbol that occurs in the sum too."""
        held, generators = self.value.generators(), self.ring.generators
        others = [generators[g] for g in held if not generators[g].expression.is_Symbol]
        if len(others) != 1 or others[0].degree != 1 or others[0].equals is None:
            return False
        return len(held - others[0].equals.generators()) == 1
