"""A model as a function of independent standard normal scores, and sets of such scores."""

import numpy as np
from scipy.special import ndtri

from symunc.errors import SymuncError
from symunc.methods.existence.space import inner_limits, quantile_table
from symunc.methods.monte_carlo.origins import from_limit
from symunc.methods.monte_carlo.sampler import plainest_evaluator
from symunc.model.arrays import evaluator, located
from symunc.model.problem import Problem
from symunc.notes import Note

REPEATS = 8
_NOISY = 1e-3
_REACH = 7.0


class ScoreModel:
    """Maps scores, one row for each input, to the output in the units of `evaluator`."""

    def __init__(self, problem: Problem, key: str) -> None:
        from scipy.stats import qmc

        self._law = law = problem.law
        alone = [
            name
            for name in problem.graph.leaves([key])
            if not law.marginals[name]._is_exact and len(law.block(name)) == 1
        ]
        self._from_limit = {name: way for name in alone if (way := from_limit(law.marginals[name]))}
        if moved := {name: way.location for name, way in self._from_limit.items()}:
            tape, locations = located(problem, [key])
            self.evaluator = plainest_evaluator(tape, {**locations, **moved})
        else:
            self.evaluator = evaluator(problem, [key])
        tables = {name: quantile_table(law.marginals[name]) for name in alone if name not in moved}
        self._tables = {name: table for name, table in tables.items() if table}
        #: The least error of a quantile.
        self.noise = max(self.evaluator.noise[0], 1e-10 if self._tables else 1e-12)
        self._blocks = list(dict.fromkeys(map(law.block, self.evaluator.names)))
        marginals = [law.marginals[name] for block in self._blocks for name in block]
        self.dimension = len(marginals)
        if not 0 < self.dimension <= qmc.Sobol.MAXDIM:
            raise SymuncError(f"Quantiles of {self.dimension:,} inputs need monte_carlo.")
        self.is_discrete = all(marginal._is_discrete for marginal in marginals)
        #: Of one point. Inverting a distribution function takes as long as many steps of arithmetic.
        self.cost = self.evaluator.cost + sum(10 if m._fixed_shape else 100 for m in marginals)
        self.notes = law.notes(self.evaluator.names)
        if self.evaluator.noise[0] > _NOISY:
            message = "Rounding swamps this model's spread, so its quantiles cannot be trusted. Use taylor."
            self.notes.append(Note("truncated", message, serious=True))

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        z: dict[str, np.ndarray] = {}
        row = 0
        for block in self._blocks:
            if way := self._from_limit.get(block[0]):
                z[block[0]] = way.at_score(scores[row])
            elif table := self._tables.get(block[0]):
                z[block[0]] = np.clip(table(scores[row]), *inner_limits(self._law.marginals[block[0]]))
            else:
                z |= self._law.from_normals(block, scores[row : row + len(block)])
            row += len(block)
        return self.evaluator({name: z[name] for name in self.evaluator.names})[0]


def sobol_scores(dimension: int, size: int, seed: int) -> np.ndarray:
    """`size` is a power of 2."""
    from scipy.stats import qmc

    uniform = qmc.Sobol(dimension, seed=seed).random(size)
    return ndtri(uniform.T + 2.0**-31)


def weighted_scores(dimension: int, size: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A rule for the mean over normal scores. In few dimensions, a shifted even grid is far the best."""
    if dimension > 2:
        return sobol_scores(dimension, size, seed), np.full(size, 1 / size)
    if not dimension:
        return np.empty((0, 1)), np.ones(1)
    side = round(size ** (1 / dimension))
    # The repeats interleave, so that together they are a finer grid and their scatter overstates the error.
    shifts = [(stride * seed % REPEATS + 0.382) / REPEATS for stride in (1, 3)[:dimension]]
    axes = [_REACH * (2 * (np.arange(side) + shift) / side - 1) for shift in shifts]
    scores = np.reshape(np.meshgrid(*axes), (dimension, -1))
    weights = np.exp(-(scores**2).sum(axis=0) / 2)
    return scores, weights / weights.sum()
