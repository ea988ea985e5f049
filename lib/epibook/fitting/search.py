"""Find a problem's best fit: many starts, a scan of any switch day, and the size of the noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import fdtri, ndtri, stdtrit

from epibook.errors import EpibookError, SolveError
from epibook.fitting.likelihood import Likelihood, Target, estimate_phi
from epibook.fitting.observations import Observations
from epibook.fitting.problem import FAIR, FINE, ROUGH, Array, Point, Problem

LEVEL = 0.9
SWITCH_LEVEL = 0.99
FIRST_PHI = 0.1  # the noise assumed until there is a curve to measure it from
TIE = 1e-3  # fits that differ by less deviance than this are equally good


@dataclass
class Optimum:
    """A problem's best point, and the noise around it.

    The point and the loss belong to all the series together. ``data``, ``likelihood``, ``noise``,
    ``curve`` and ``expected`` describe the one at position ``which``; see ``each``.
    """

    problem: Problem
    point: Point
    phis: list[float]  # of each series, as the loss has it: zero unless that is negbin
    pinned: list[int]  # coordinates that the loss ignores, left at their defaults
    scan: list[Point]  # the best fit for each switch day
    which: int = 0
    draws: tuple[Array, Array] | None = None  # a posterior's points and phis, to forecast from

    def each(self) -> list["Optimum"]:
        """The same fit, as it describes each series in turn."""
        return [replace(self, which=which) for which in range(len(self.phis))]

    @property
    def data(self) -> Observations:
        """The series' counts."""
        return self.problem.likelihoods[self.which].data

    @property
    def phi(self) -> float:
        """The series' ``phi``, as the loss has it."""
        return self.phis[self.which]

    @property
    def likelihood(self) -> Likelihood:
        """The series' loss, with the noise that was found."""
        return replace(self.problem.likelihoods[self.which], phi=self.phi)

    @property
    def target(self) -> Target:
        """What the loss compares the curves with."""
        return self.problem.target([one.likelihood.target() for one in self.each()])

    @property
    def objective(self) -> float:
        """The sum of squares, or the negative log-likelihood of all the series."""
        if not self.likelihood.on_rises:
            return self.point.loss
        # The search minimises the deviance, which drops a constant.
        return sum(one.likelihood(one.curve()) for one in self.each())

    @cached_property
    def noise(self) -> float:
        """The ``phi`` of the reports. A loss on cumulative counts leaves it to be measured."""
        return self.phi if self.likelihood.on_rises else self.measure_phi()

    @property
    def spent(self) -> float:
        """The series' share of the parameters fitted, with its weekdays' weights."""
        return (len(self.point.z) - len(self.pinned)) / len(self.phis) + self.data.rhythm.fitted

    @property
    def spare(self) -> float:
        """The series' degrees of freedom: observations compared, less parameters fitted."""
        return len(self.likelihood.target().counts) - self.spent

    @property
    def unit(self) -> float:
        """The amount of loss that counts as one unit of deviance."""
        if self.likelihood.on_rises:
            return 1.0
        # Whole numbers are never more exact than their rounding, whose variance is 1/12.
        size = 1 if self.likelihood.name == "squares" else 1 + self.problem.data.counts.max()
        return max(self.point.loss / max(self.spare, 1), 1 / 12 / size**2)

    @property
    def threshold(self) -> float:
        """The deviance at the end of an interval: Student's t if the noise was estimated."""
        if self.likelihood.knows_noise:
            return float(ndtri((1 + LEVEL) / 2) ** 2)
        spare = min(one.spare for one in self.each())
        return float(stdtrit(spare, (1 + LEVEL) / 2) ** 2) if spare >= 1 else np.inf

    @property
    def errors(self) -> Array:
        """Rough standard errors of ``z``, from the curvature; about 100 along a flat direction."""
        sizes, axes = np.linalg.eigh(self.point.bend / self.unit)
        return np.sqrt(axes**2 @ (1 / (sizes.clip(0) + 1e-4)))

    def curve(self) -> Array:
        """The fitted count at each observation."""
        curve = self.problem.curves(self.point.z[None], self.data.times, FINE[0], self.which)[0]
        if not np.isfinite(curve).all():
            raise _failure(self.problem)
        return curve

    def expected(self) -> Array:
        """The fitted rises."""
        return self.data.expected(self.curve())

    def measure_phi(self) -> float:
        """The ``phi`` of the rises around this curve."""
        return estimate_phi(self.data, self.expected(), self.spent)

    @cached_property
    def needless_switches(self) -> list[int]:
        """The switch days that do not clearly improve on a fit in which nothing switches."""
        return [j for j in self.problem.switches if not _beats_no_switch(self, j)]


def search(problem: Problem, starts: int | None, seed: int) -> Optimum:
    """The best fit that ``starts`` descents find. If that is ``None``, the problem decides."""
    loss, size = problem.likelihood, len(problem.names)
    losses = problem.likelihoods
    gentle = problem.target([Likelihood("negbin", x.data, FIRST_PHI).target() for x in losses])
    target = gentle if loss.fits_phi else problem.target([x.target() for x in losses])
    count = starts or max(4, 2 * size, size * (size - 2)) * (3 if problem.days else 1)
    is_small = starts is None and size <= 3 and not problem.days
    minima: dict[float, Point] = {}
    for i, z in enumerate(_starts(problem, count, seed)):
        if i % 2 and target is not gentle:  # this loss has fewer traps far from the data
            z = problem.descend(z, gentle, ROUGH).z
        end = problem.descend(z, target, ROUGH)
        minima.setdefault(float(f"{end.loss:.4g}"), end)
        if is_small and i == 2 and max(minima) < 1.001 * min(minima):
            break  # three starts agree
    ends = [minima[key] for key in sorted(minima)[:3]]
    point = _best([problem.descend(end.z, target, FAIR) for end in ends])
    if point.loss == np.inf:
        raise _failure(problem)
    best = Optimum(problem, point, [FIRST_PHI if loss.fits_phi else 0.0] * len(losses), [], [])
    if loss.fits_phi:  # the noise found may favour another of the minima
        _settle(best, FAIR)
        best.point = _best([best.point, *(problem.descend(x.z, best.target, ROUGH) for x in ends)])
    if loss.fits_phi and len(losses) > 1:
        best = _weigh_series(best)
    for j in problem.days * min(len(problem.days), 2):
        best.scan = scan(best, j)
        leaders = sorted(best.scan, key=lambda end: float(f"{end.loss:.6g}"))[:4]
        best.point = _best(
            [best.point, *(problem.descend(x.z, best.target, FAIR) for x in leaders)]
        )
        _settle(best, FAIR)
    _pin(best)
    _settle(best, FINE)
    if best.point.loss == np.inf:
        raise _failure(problem)
    return best


def scan(best: Optimum, j: int) -> list[Point]:
    """The best fit with a day held at each whole value in its range, or at 60 of them."""
    problem, target = best.problem, best.target
    low, high = problem.bounds[:, j]
    days = np.unique(np.linspace(low, high, min(int(high - low) + 1, 60)).round().clip(low, high))
    grid = np.log(days + problem.shift[j])
    found: dict[float, Point] = {}
    # Out to one end, across to the other and back, so each day is approached from both sides.
    z, later = best.point.z, grid >= best.point.z[j]
    for place in [*grid[later], *grid[::-1], *grid[~later]]:
        starts = [z.copy(), best.point.z.copy()][: 1 if place in found else 2]
        for start in starts:
            start[j] = place
        tried = [problem.descend(start, target, ROUGH, [j]) for start in starts]
        found[place] = _best([found[place], *tried] if place in found else tried)
        z = found[place].z
    return [found[place] for place in grid]


def _beats_no_switch(best: Optimum, j: int) -> bool:
    """Compare the fit with those whose switch comes before the first count, or after the last."""
    problem = best.problem
    for never in (problem.data.times[-1] + 1, 0):
        plain = problem.changed({problem.names[j]: never})
        try:
            rival = search(plain, None, 0)
        except SolveError:
            continue
        loss = plain.descend(rival.point.z, best.target, FAIR).loss  # judged with the same noise
        # The day, and each parameter that only the switch brings into play, is one more chance to
        # fit the noise. The best of many days always gains something, so the level is a strict one.
        gained = max(round((rival.spare - best.spare) * len(best.phis)), 1)
        needed = gained * fdtri(gained, max(best.spare, 1), SWITCH_LEVEL)
        if (loss - best.point.loss) / best.unit < needed:
            return False
    return True


def _best(points: list[Point]) -> Point:
    """The first of the points that tie for the least loss, so that rounding cannot choose."""
    least = min(point.loss for point in points)
    return next(point for point in points if point.loss <= least + 1e-6 * abs(least))


def _starts(problem: Problem, count: int, seed: int) -> Array:
    """The defaults, then the random points whose curves lie nearest to the data."""
    size = len(problem.names)
    if size == 0 or (count == 1 and problem.grows()):
        return problem.guess[None]
    rng = np.random.default_rng(seed)
    draws = (3 if size <= 3 or problem.stiff else 6) * max(count, 4)
    points = rng.uniform(problem.low, problem.high, (2 * draws, size))
    points[:draws] = problem.guess + (points[:draws] - problem.guess) * rng.random((draws, size))
    points[:, problem.days] = rng.uniform(problem.low, problem.high, points.shape)[:, problem.days]
    if "N" in problem.names:  # only a population near the count can bend the curve
        j = problem.names.index("N")
        nearest = np.log(problem.data.counts.max() * rng.uniform(1, 3, draws) + problem.shift[j])
        points[::2, j] = nearest.clip(problem.low[j], problem.high[j])
    points = np.where(problem.whole, np.log(problem.natural(points) + problem.shift), points)
    distance = np.zeros(len(points))
    for which, data in enumerate(each.data for each in problem.likelihoods):
        rises = data.expected(problem.curves(points, data.times, 1e-3, which))
        distance += ((np.log1p(rises) - np.log1p(data.rises)) ** 2).sum(axis=1)
    ranked = points[np.argsort(distance.round(4), kind="stable")]
    return np.vstack([problem.guess, ranked[: max(count - 1, 1)]])


def _settle(best: Optimum, effort: tuple[float, float, int]) -> None:
    """Take turns at the parameters and the noise until neither moves."""
    problem = best.problem
    for _ in range(30):
        before = np.array(best.phis)
        if problem.likelihood.fits_phi:
            best.phis = [one.measure_phi() for one in best.each()]
        best.point = problem.descend(best.point.z, best.target, effort, best.pinned)
        if (abs(best.phis - before) <= (1e-4 if effort == FINE else 0.05) * before).all():
            return


def _weigh_series(best: Optimum) -> Optimum:
    """If the model cannot suit all the series, it can follow one and call the others noisy.

    Each such choice is a minimum of its own, so try them all.
    """
    size = len(best.phis)
    for which in range(size):
        rival = replace(best, phis=[0.01 if i == which else 10.0 for i in range(size)])
        rival.point = best.problem.descend(best.point.z, rival.target, ROUGH)
        if rival.point.loss < np.inf:
            _settle(rival, FAIR)
            best = rival if rival.objective < best.objective - 0.1 else best
    return best


def _pin(best: Optimum) -> None:
    """Put back at its default each parameter that can go there without harming the fit."""
    problem, errors = best.problem, best.errors.round(1)
    limit = best.point.loss + TIE * best.unit
    for j in sorted(np.flatnonzero(errors > 3).tolist(), key=lambda j: (-errors[j], -j)):
        if problem.whole[j]:
            continue
        point, distance = best.point, problem.guess[j] - best.point.z[j]
        stages = 1 + int(abs(distance) * 2) if point.bend[j, j] > TIE * best.unit else 1
        for place in np.linspace(point.z[j], problem.guess[j], stages + 1)[1:]:
            z = point.z.copy()
            z[j] = place
            point = problem.descend(z, best.target, FAIR, [*best.pinned, j])
            if point.loss > limit:
                break
        else:
            best.point = point
            best.pinned.append(j)


def _failure(problem: Problem) -> EpibookError:
    reason = "Its curve is not finite, or falls below zero."
    try:
        problem.solve(problem.guess, problem.data.times)
    except SolveError as error:
        reason = f"At its defaults: {error}"
    return SolveError(
        f"The fit failed: {problem.model.name} has no solution at any values tried. {reason}"
    )
