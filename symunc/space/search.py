"""Finds the zeros of the guards within the inputs' support, and looks at the quantity there.

The search follows rays from the middle of the distribution: along the axes, down each guard's slope and in
a few other directions. Zeros that a guard only touches are found by Gauss–Newton steps.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from symunc.numerics.crossings import crossings
from symunc.numerics.panels import LAST_SCORE
from symunc.space.branch_ends import can_end_branch, find_branch_end
from symunc.space.guards import TOLERANCE, Guard, Guards, GuardValues
from symunc.space.hazards import Hazard, score_of
from symunc.space.probe import RUNGS, behaviour
from symunc.space.variables import Space, axes_of, both_ways, inner_limits
from symunc.tape.arrays import as_double, irregular
from symunc.tape.evaluator import working_digits
from symunc.tape.points import Points

_MOST_AXES = 300  # for a slope by differences
_AXIS_RAYS = 8
_CANDIDATES = 10
_NARROW_PEAK = 30.0
#: A guard whose zero is further out than this does not disturb an integral in doubles.
_NEAR = 8.2


class Site(NamedTuple):
    guard: Guard
    point: ndarray
    direction: ndarray
    conditions: int = 1  # the codimension of the zero
    rungs: int = len(RUNGS)  # fewer when the point is not known to full precision


class Search:
    """`hazards` are what was found. `near` has the distances of the guards that an integral must respect."""

    def __init__(self, space: Space, guards: Guards) -> None:
        self._space, self._guards = space, guards
        self.hazards: list[Hazard] = []
        self.near: dict[Guard, float] = {}
        self._origin = 0.004 * (irregular(space.size) + 0.5)
        self._sample = space.typical(min(max(100_000 // space.size, 32), 256))
        self._quantity = space.evaluator(space.tape, TOLERANCE)
        solvers = [guard for guard in guards.found if can_end_branch(guards, guard)]
        self._has_solver = bool(solvers)
        with np.errstate(all="ignore"):
            if chosen := self._choose():
                self._values = GuardValues(space, guards, [slot for guard in chosen for slot in guard.slots])
                self._examine(self._sites(chosen))
            if solvers and (end := find_branch_end(space, guards, solvers, self._quantity)):
                self.hazards.append(end)
            self._count_undefined()

    def _choose(self) -> list[Guard]:
        """The guards to follow up: in a large model, those whose zeros seem nearest."""
        found = [guard for guard in self._guards.found if not can_end_branch(self._guards, guard)]
        if not found:
            return []
        slots = [
            slot for guard in found for slot in (*guard.slots, *[guard.argument] * (guard.role == "peak"))
        ]
        values = GuardValues(self._space, self._guards, slots)
        deviations = np.ma.masked_invalid(values.deviations(self._sample))
        spreads, sizes = deviations.std(axis=1), np.abs(deviations.mean(axis=1) + values.offsets)
        distances = (sizes / spreads).filled(np.inf)
        self._guess = {guard: max(distances[values.row[slot]] for slot in guard.slots) for guard in found}
        self._typical = {
            slot: (sizes + spreads).filled(1)[row] * values.evaluator.scales[row]
            for slot, row in values.row.items()
        }
        room = min(max(6000 // self._quantity.cost, 2), 10)
        chosen = []
        ranked = sorted(found, key=self._guess.__getitem__)
        for roles in (("singular",), ("switch", "cut")):
            ours = [guard for guard in ranked if guard.role in roles]
            chosen += ours[:room]
            self.near |= {guard: self._guess[guard] for guard in ours[room:] if self._guess[guard] < _NEAR}
        for guard in found:
            is_near_peak = guard.role == "peak" and self._guess[guard] < _NEAR
            if is_near_peak and values.evaluator.scales[values.row[guard.argument]] > _NARROW_PEAK:
                self.near[guard] = self._guess[guard]
        return chosen

    def _slopes(self, point: ndarray, axes: Sequence[int], step: float) -> ndarray:
        """The Jacobian of all the guards' slots in the given axes."""
        points = np.tile(point[:, None, None], (1, 2, len(axes)))
        points[axes, 0, range(len(axes))] += step
        points[axes, 1, range(len(axes))] -= step
        deviations = self._values.deviations(points)
        return np.nan_to_num((deviations[:, 0] - deviations[:, 1]) / (2 * step), posinf=0, neginf=0)

    def _steepest(self, guards: Sequence[Guard], point: ndarray) -> list[ndarray]:
        axes = sorted({axis for guard in guards for axis in axes_of(self._guards.mask(guard))})
        rows = [self._values.row[guard.slots[0]] for guard in guards]
        slopes = np.zeros((len(rows), self._space.size))
        if len(axes) <= _MOST_AXES:
            slopes[:, axes] = self._slopes(point, axes, 0.3)[rows]
        else:
            deviations = np.nan_to_num(self._values.deviations(self._sample)[rows], posinf=0, neginf=0)
            slopes[:, axes] = (deviations - deviations.mean(axis=1, keepdims=True)) @ self._sample[axes].T
        return list(slopes)

    def _rays(self, guards: Sequence[Guard]) -> ndarray:
        """Unit directions, as columns."""
        size = self._space.size
        if size == 1:
            return np.array([[1.0, -1.0]])
        slopes = self._steepest(guards, self._origin)
        axes = {
            axis
            for guard, slope in zip(guards, slopes, strict=True)
            for axis in sorted(axes_of(self._guards.mask(guard)), key=lambda axis: -abs(slope[axis]))[
                :_AXIS_RAYS
            ]
        }
        along = [np.eye(1, size, axis)[0] for axis in sorted(axes)]
        return both_ways([*along, *slopes, *self._sample.T[:4]])

    def _radii(self) -> ndarray:
        space = self._space
        near = np.arange(0, 9, 0.05 if space.size == 1 and not self._has_solver else 0.3)
        offsets = [abs(as_double(mean / u)) for mean, u in set(space.locations.values())]
        small = [1 / as_double(u) for _, u in set(space.locations.values())]
        last = LAST_SCORE
        if space.is_linear.any():
            last = min(max(1e3 * max(offsets), 10 * max(small), 1e3), 1e120)
        count = min(int(math.log(last / 9) / math.log(1.3)) + 2, 120)
        return np.concatenate([near, np.geomspace(9, last, count)])

    def _sites(self, guards: Sequence[Guard]) -> list[Site]:
        single = [guard for guard in guards if len(guard.slots) == 1]
        sites = [
            site for guard in guards if len(guard.slots) > 1 for site in self._descend(guard, self._origin)
        ]
        if not single:
            return sites
        sites += self._scan(single, self._rays(single), touching=True)
        for _ in range(2):
            # The nearest point of a curved surface lies along the slope there, not along that in the middle.
            aims = []
            for guard in single:
                ours = [site.point for site in sites if site.guard is guard]
                nearest = min(ours, key=self._distance, default=None)
                if nearest is not None and self._guards.mask(guard).bit_count() > 1:
                    slope = self._steepest([guard], nearest)[0]
                    aligned = abs(slope @ nearest) > 0.999 * np.linalg.norm(slope) * np.linalg.norm(nearest)
                    aims += [] if aligned or not 2 < self._distance(nearest) < 30 else [slope]
            if not aims or self._has_solver or self._space.size > _MOST_AXES:
                break
            sites += self._scan(single, both_ways(aims), touching=False)
        return sites

    def _scan(self, guards: Sequence[Guard], rays: ndarray, touching: bool) -> list[Site]:
        radii = self._radii()
        points = self._origin[:, None, None] + rays[:, :, None] * radii
        values = self._values(points)
        sites, brackets = [], []
        for guard in guards:
            row = self._values.row[guard.slots[0]]
            signs = np.sign(values[row])
            changes = np.abs(np.diff(signs)) > 0
            rungs, lines = np.nonzero(changes.T)
            kept = np.arange(len(rungs))
            if len(kept) > _CANDIDATES:
                spaced = np.linspace(_CANDIDATES // 2, len(kept) - 1, _CANDIDATES // 2 + 1).astype(int)
                kept = np.union1d(kept[: _CANDIDATES // 2], spaced[:-1])
            brackets += [(guard, row, lines[i], rungs[i]) for i in kept]
            if touching and guard.role == "singular":
                sites += self._touching(guard, np.abs(values[row]), changes, points)
        if not brackets:
            return sites
        rows, lines, rungs = (np.array(column) for column in list(zip(*brackets, strict=True))[1:])

        def along(which: ndarray, t: ndarray) -> ndarray:
            found = self._values(self._origin[:, None] + rays[:, lines[which]] * t)
            return found[rows[which], np.arange(len(t))]

        ends = (radii[rungs], radii[rungs + 1])
        at_ends = (values[rows, lines, rungs], values[rows, lines, rungs + 1])
        roots = crossings(along, ends, at_ends)
        for (guard, _, line, _), root in zip(brackets, roots, strict=True):
            sites.append(Site(guard, self._origin + rays[:, line] * root, rays[:, line]))
        return sites

    def _touching(self, guard: Guard, sizes: ndarray, changes: ndarray, points: ndarray) -> list[Site]:
        """Follow the nearest deep dip that does not cross zero, as that of 1 - cos(x)."""
        typical = self._size(guard.slots[0])
        padded = np.hstack([np.full((len(sizes), 1), np.inf), sizes])
        dips = (
            (sizes[:, :-1] < padded[:, :-2])
            & (sizes[:, :-1] < sizes[:, 1:])
            & (sizes[:, :-1] < 0.1 * typical)
        )
        dips &= ~changes & ~np.hstack([np.full((len(sizes), 1), changes[:, 0].any()), changes[:, :-1]])
        rungs, lines = np.nonzero(dips.T)
        return self._descend(guard, points[:, lines[0], rungs[0]]) if len(rungs) else []

    def _size(self, slot: int) -> float:
        """The typical size of a slot, in the units of `_values`."""
        return float(self._typical[slot] / self._values.evaluator.scales[self._values.row[slot]])

    def _descend(self, guard: Guard, start: ndarray) -> list[Site]:
        """Gauss–Newton steps to a common zero of the guard's slots, if they have one."""
        axes = axes_of(self._guards.mask(guard))
        if len(axes) > _MOST_AXES:
            return []
        rows = [self._values.row[slot] for slot in guard.slots]
        sizes = np.array([self._size(slot) for slot in guard.slots])
        point = start.copy()
        residual = self._values(point[:, None])[rows, 0]
        for _ in range(30):
            slopes = self._slopes(point, axes, 1e-5 * max(1, np.abs(point).max(), sizes.max() * 1e-3))[rows]
            if not np.isfinite(residual).all() or (np.abs(residual) < 1e-15 * sizes).all():
                break
            trials = np.tile(point[:, None], (1, 5))
            trials[axes] -= np.outer(np.linalg.lstsq(slopes, residual, rcond=1e-9)[0], [1, 2, 0.5, 0.1, 0.01])
            found = self._values(trials)[rows]
            best = np.argmin(np.nan_to_num(np.linalg.norm(found, axis=0), nan=np.inf))
            if not np.linalg.norm(found[:, best]) < 0.98 * np.linalg.norm(residual):
                break
            point, residual = trials[:, best], found[:, best]
        if not (np.abs(residual) < 1e-11 * sizes).all() or self._is_at_limit(point):
            return []
        direction = np.zeros_like(point)
        direction[axes] = 0.5 + irregular(len(axes))
        direction /= np.linalg.norm(direction)
        if len(rows) == 1:
            return [Site(guard, point, direction, self._curved_axes(point, axes, rows[0]), 5)]
        return [Site(guard, point, direction, max(int(np.linalg.matrix_rank(slopes, 1e-6)), 1))]

    def _curved_axes(self, point: ndarray, axes: Sequence[int], row: int) -> int:
        """The rank of the Hessian at a double zero."""
        if not 1 < len(axes) <= _MOST_AXES // 20:
            return 1
        moved = (point + 1e-3 * np.eye(1, len(point), axis)[0] for axis in axes)
        hessian = np.array([self._slopes(there, axes, 1e-3)[row] for there in moved])
        return max(int(np.linalg.matrix_rank(hessian, 0.01 * np.abs(hessian).max())), 1)

    def _is_at_limit(self, point: ndarray) -> bool:
        """A zero at the very end of a support is a matter for the tails."""
        for (shape, _), score in zip(self._space.axes, point, strict=True):
            if shape is not None and abs(score) > 5.5 and np.isfinite(inner_limits(shape)[int(score > 0)]):
                return True
        return False

    def _distance(self, point: ndarray) -> float:
        scores = np.where(self._space.is_linear, point, np.clip(point, -LAST_SCORE, LAST_SCORE))
        return float(np.linalg.norm(scores[point != self._origin]))

    def _examine(self, sites: Sequence[Site]) -> None:
        if not sites:
            return
        reaches = np.array([site.direction * max(1, np.linalg.norm(site.point)) for site in sites]).T
        centres = np.array([site.point for site in sites]).T
        ladder = np.outer([-1, 1], RUNGS)
        z = self._space.at(centres[:, :, None, None] + reaches[:, :, None, None] * ladder)
        values = self._quantity(z)[0].reshape(-1, *ladder.shape)
        noise = np.abs(self._quantity(z, shaken=True)[0].reshape(values.shape) - values)
        noise = np.where(np.isfinite(values), noise, 0).max(axis=1, keepdims=True) + 0 * ladder
        nearest: dict[tuple[Guard, str, float, bool], tuple[float, Site]] = {}
        for site, own, own_noise in zip(sites, values, noise, strict=True):
            kind, power = behaviour(own[:, : site.rungs], own_noise[:, : site.rungs])
            mask = self._guards.mask(site.guard)
            distance = self._distance(site.point)
            if mask.bit_count() > _MOST_AXES:
                distance = min(distance, self._guess[site.guard])
            order = site.conditions / power if kind in ("pole", "edge") else math.inf
            side = mask.bit_count() == 1 and site.point[mask.bit_length() - 1] > 0
            key = (site.guard, kind, round(order, 1), side)
            if distance < nearest.get(key, (math.inf,))[0]:
                nearest[key] = distance, site
        for (guard, kind, order, _), (distance, site) in nearest.items():
            if kind == "smooth" and guard.role == "cut":
                continue
            self.near[guard] = min(distance, self.near.get(guard, math.inf))
            mask = self._guards.mask(guard)
            # A count moves in steps anyway.
            if kind in ("pole", "edge") or mask & ~self._space.discrete:
                event = self._guards.describe(guard, kind)
                names = self._guards.tape.only(list(guard.slots)).inputs
                deviations = self._space.deviations(site.point, names, distance)
                self.hazards.append(
                    Hazard(kind, distance, event, mask, order, site.point, guard.slots, deviations)
                )

    def _only_overflows(self, z: Mapping[str, float]) -> bool:
        """Whether a point without a value in doubles has one in mpmath."""
        points, locations = Points(working_digits(self._space.locations)), self._space.locations
        inputs = {
            name: points.constant(mean) + points.constant(u) * float(z[name])
            for name, (mean, u) in locations.items()
        }
        return bool(points.library.isfinite(self._space.tape.run(points, inputs)[0]))

    def _count_undefined(self) -> None:
        """A sample tells the probability of an undefined region better than its distance does."""
        z = self._space.at(self._sample)
        values = self._quantity(z)[0]
        count = np.count_nonzero(np.isnan(values))
        if count and self._only_overflows({name: row[np.isnan(values)][0] for name, row in z.items()}):
            return
        edges = [hazard for hazard in self.hazards if hazard.kind == "edge"]
        edge = min(edges, key=lambda hazard: hazard.distance, default=None)
        if not count or (edge and edge.within_reach and count < 0.4 * len(values)):
            return
        distance = score_of(count / len(values))
        if edge is None:
            everywhere = (1 << self._space.size) - 1
            edge = Hazard("edge", distance, "it is not a real number for some inputs", everywhere, 0)
        self.hazards.append(
            edge if edge.distance <= distance else replace(edge, distance=distance, deviations=None)
        )
