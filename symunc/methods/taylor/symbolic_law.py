"""The inputs' moments as elements of the ring of formulas, in units of each input's GUM uncertainty."""

from functools import cached_property

import sympy as sp

from symunc.methods.taylor.plan import Plan
from symunc.model.problem import Problem
from symunc.power_series.formula_ring import Formulas
from symunc.power_series.laurent import Laurent
from symunc.power_series.series import Monomial, exponents
from symunc.probability.isserlis import normal_moment
from symunc.probability.joint import JointLaw

# A longer number, such as a lognormal's kurtosis, reads better under a name.
_LONGEST_NUMBER_IN_A_FORMULA = 14


class SymbolicLaw:
    def __init__(self, problem: Problem, plan: Plan, ring: Formulas, *, lettered: bool) -> None:
        self._problem = problem
        self._law = law = problem.law
        self._plan = plan
        self._ring = ring
        self._lettered = lettered
        self._names = law.uncertain
        number = {name: i for i, block in enumerate(law.blocks) for name in block}
        self._block_of = [number[name] for name in self._names]
        self._is_normal = [
            plan.inputs == "normal" or all(law.marginals[name]._is_normal for name in block)
            for block in law.blocks
        ]
        self._is_symmetric = [
            plan.inputs == "normal" or all(law.marginals[name]._is_symmetric for name in block)
            for block in law.blocks
        ]
        self._moments: dict[Monomial, Laurent] = {(): ring.one}
        self._correlations: dict[tuple[int, int], Laurent] = {}

    def _by_block(self, monomial: Monomial) -> dict[int, Monomial]:
        parts: dict[int, Monomial] = {}
        for variable in monomial:
            parts[self._block_of[variable]] = (*parts.get(self._block_of[variable], ()), variable)
        return parts

    def classes(self, monomial: Monomial) -> list[tuple[int, frozenset[int]]]:
        """Two monomials have zero covariance unless they share one of these."""
        parts = self._by_block(monomial)
        odd = frozenset(block for block, part in parts.items() if len(part) % 2 and self._is_symmetric[block])
        return [(block, odd) for block in parts]

    def joint(self, a: Monomial, b: Monomial) -> Laurent:
        return self.moment(tuple(sorted(a + b)))

    def covariance(self, a: Monomial, b: Monomial) -> Laurent:
        joint, first = self.joint(a, b), self.moment(a)
        return joint - first * self.moment(b) if first.terms else joint

    def moment(self, monomial: Monomial) -> Laurent:
        if monomial not in self._moments:
            block = self._block_of[monomial[0]]
            if rest := tuple([v for v in monomial if self._block_of[v] != block]):
                moment = self.moment(tuple([v for v in monomial if v not in rest])) * self.moment(rest)
            else:
                moment = self._block_moment(block, monomial)
            self._moments[monomial] = moment
        return self._moments[monomial]

    def _block_moment(self, block: int, monomial: Monomial) -> Laurent:
        ring = self._ring
        if len(monomial) == 1:
            return ring.zero
        if self._is_normal[block]:
            return self._normal_moment(monomial)
        powers = {self._names[variable]: k for variable, k in exponents(monomial)}
        moment = (
            self._normal_moment(monomial) if len(monomial) == 2 else ring.element(self._other_moment(powers))
        )
        for name, k in powers.items():
            deviation, unit = self._plan.deviation(self._law, name), self._law.marginals[name]._gum_u
            if deviation != unit:
                moment *= ring.element((deviation / unit) ** k)
        return moment

    def _normal_moment(self, monomial: Monomial) -> Laurent:
        terms = []
        for pairs, ways in normal_moment(monomial).items():
            term = self._ring.ratio(ways)
            for pair in pairs:
                term *= self._correlation(pair)
            terms.append(term)
        return Laurent.total(terms)

    def _correlation(self, pair: tuple[int, int]) -> Laurent:
        if pair not in self._correlations:
            source = self._problem.symbols if self._lettered else self._law
            self._correlations[pair] = self._ring.element(source.correlation(*(self._names[i] for i in pair)))
        return self._correlations[pair]

    @cached_property
    def _written_law(self) -> JointLaw:
        if not self._lettered or not self._law.correlations:
            return self._law
        correlations = {pair: self._problem.symbols.correlation(*pair) for pair in self._law.correlations}
        return JointLaw(self._law.marginals, correlations, self._law.dependence)

    def _other_moment(self, powers: dict[str, int]) -> sp.Expr:
        moment = self._written_law.moment(powers, copula=self._copula_moment)
        long = moment.is_number and len(str(moment)) > _LONGEST_NUMBER_IN_A_FORMULA
        if self._lettered and long and not all(self._law.marginals[name]._fixed_shape for name in powers):
            return self._problem.symbols.moment(powers, moment)
        return moment

    def _copula_moment(self, powers: dict[str, int]) -> sp.Expr:
        law = self._law
        block = law.block(next(iter(powers)))
        known = all(law.correlation(a, b).is_number for a in block for b in block) and all(
            law.marginals[name]._fixed_shape or not law.marginals[name]._free_symbols for name in block
        )
        value = law.moment(powers) if known else None
        return self._problem.symbols.moment(powers, value) if self._lettered or value is None else value
