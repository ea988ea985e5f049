"""A model tied to observations: which parameters are free, within what range, and their loss."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from sympy.core.relational import Relational

from epibook.arguments import checked_bounds, number
from epibook.errors import EpibookError, SolveError, unknown_name
from epibook.fitting import descent
from epibook.fitting.likelihood import Likelihood, Target
from epibook.modelling.anchor import anchor_formula, anchor_value, started_at_count
from epibook.modelling.declaration import Declaration
from epibook.modelling.formulas import ago, names_in
from epibook.modelling.lowering import solver_of
from epibook.modelling.observing import observing
from epibook.modelling.parameters import resolve
from epibook.solvers import kernels

Array = np.ndarray
# The solver's tolerance, the gain that is worth a step, and the most steps.
ROUGH, FAIR, FINE = (1e-5, 1e-3, 60), (1e-7, 1e-5, 200), (1e-9, 1e-10, 1000)


class Point(NamedTuple):
    """The end of a descent. ``slope`` and ``bend`` are half the loss's gradient and Hessian."""

    z: Array
    loss: float
    converged: bool
    slope: Array
    bend: Array


@lru_cache(maxsize=64)
def _days_and_delays(model: Declaration) -> tuple[set[str], set[str]]:
    """The parameters that say when a rule changes, and those that say how far back it looks."""
    rules = [*model.rhs.values(), model.expand(model.confirmed)]
    tests = [names_in(test) for rule in rules for test in rule.atoms(Relational)]
    days = [names for names in tests if "t" in names and not names & set(model.states)]
    return set().union(*days), names_in(*(x.args[1] for rule in rules for x in rule.atoms(ago)))


class Problem:
    """The search runs over ``z = log(value + shift)``, between ``low`` and ``high``.

    The shift is zero for a positive range. A range that includes zero needs one, and a large one
    makes the scale of a day or a signed value nearly linear.

    There is a likelihood for each series. ``likelihood`` and ``data`` are those of the first, and
    ``times`` are the days on which any was observed. ``given`` is what the caller held, and
    ``fixed`` adds the starting value that the first count sets.
    """

    def __init__(
        self,
        model: Declaration,
        likelihoods: Sequence[Likelihood],
        fixed: Mapping[str, Any],
        free: Iterable[str],
        bounds: Mapping[str, tuple[float, float]],
    ) -> None:
        self.model, self.given, self.fixed = model, dict(fixed), dict(fixed)
        self.likelihoods, self.likelihood = tuple(likelihoods), likelihoods[0]
        self.data = self.likelihood.data
        self.series = tuple(each.data.name for each in likelihoods)
        self.times = np.unique(np.concatenate([each.data.times for each in likelihoods]))
        self.vector, self.schedule = resolve(model, fixed)
        freed = [*free, *bounds]
        for name in freed:
            if name not in model.parameters:
                raise unknown_name(f"{model.name} parameter", name, model.parameters)
            if name in fixed:
                raise EpibookError(f"{name} cannot be both fixed and fitted.")
        self.names = [
            name
            for name, parameter in model.parameters.items()
            if name in freed or not (parameter.fixed or name in fixed)
        ]
        self.slots = np.array([list(model.parameters).index(x) for x in self.names], np.int64)
        self.solved = model  # the model that the solver runs
        self.follower: str | None = None  # the anchor, if it moves with the fitted parameters
        if model.anchor is not None and model.anchor not in [*freed, *fixed]:
            self._set_anchor(model.anchor)
        self.solved = observing(self.solved, self.series)
        if len(self.series) > 1:
            self.vector = np.append(self.vector, 0)  # picks the series
        days, delays = _days_and_delays(self.solved)
        self.switches = [j for j, name in enumerate(self.names) if name in days]
        self.days = [j for j, name in enumerate(self.names) if name in days | delays]
        self.whole = np.array([model.discrete and x in days | delays for x in self.names], bool)
        ranges = [self._range(name, bounds.get(name), name in days) for name in self.names]
        self.bounds = low, high = np.array(ranges, float).reshape(-1, 2).T.copy()
        low[self.whole], high[self.whole] = np.ceil(low[self.whole]), np.floor(high[self.whole])
        guess = self.vector[self.slots].clip(low, high)
        self.shift = np.where(low > 0, 0, 0.1 * np.where(guess > 0, guess, high / 100))
        linear = low < 0
        linear[self.days] = True
        self.shift[linear] = (high - 2 * low + self.whole)[linear]
        self.low, self.high, self.guess = (np.log(x + self.shift) for x in (low, high, guess))
        self.memory, self.stiff = -1, False
        if not model.discrete:
            vector = self.vector.copy()
            vector[self.slots] = guess
            outcome, _ = solver_of(self.solved).attempt(
                vector, self.times, self.schedule, rtol=ROUGH[0]
            )
            self.stiff = outcome[0] == kernels.STIFF
        else:
            for corner in product(*self.bounds.T[self.whole]):
                vector = self.vector.copy()
                vector[self.slots[self.whole]] = corner
                self.memory = max(self.memory, solver_of(self.solved).memory(vector, self.schedule))

    def changed(self, held: dict, freed: Sequence = (), likelihoods: Sequence = ()) -> "Problem":
        """The same problem with more parameters held or free, or with other likelihoods."""
        given = {name: value for name, value in self.given.items() if name not in freed} | held
        ranges = dict(zip(self.names, self.bounds.T.tolist(), strict=True))
        ranges = {name: ends for name, ends in ranges.items() if name not in held}
        return Problem(self.model, likelihoods or self.likelihoods, given, freed, ranges)

    def _set_anchor(self, name: str) -> None:
        """Start the model at the first count."""
        if names_in(anchor_formula(self.model)) & set(self.names):
            self.solved, self.follower, value = started_at_count(self.model), name, self.data.first
        else:
            value = self.fixed[name] = self._anchor(self.vector)
        self.vector[list(self.model.parameters).index(name)] = value

    def _anchor(self, vector: Array) -> float:
        names = [*self.model.parameters, *self.model.inputs]
        return anchor_value(self.model, self.data.first, dict(zip(names, vector, strict=False)))

    def _range(self, name: str, given: Any, is_day: bool) -> tuple[float, float]:
        parameter = self.model.parameters[name]
        if given is not None:
            low, high = checked_bounds(name, given)
            number(f"The lower bound of {name}", low, parameter.signed)
            return low, high
        if is_day:  # it leaves a mark only with observations on both sides
            low, high = parameter.bounds or (0, np.inf)
            seen = max(low, self.data.times[1]), min(high, self.data.times[-2])
            return seen if seen[0] < seen[1] else (low, min(high, self.data.times[-1] + low))
        if parameter.bounds is not None:
            return checked_bounds(name, parameter.bounds)
        if name == "N":
            return self.data.counts.max(), max(1e10, 10 * self.data.counts.max())
        if parameter.default == 0:
            raise EpibookError(f"{name} has no range to search. Give it one in `bounds`.")
        size = abs(parameter.default)
        return (-1000 * size if parameter.signed else size / 1000), 1000 * size

    def _system(self, vector: Array, series: int) -> tuple:
        """The model as compiled code takes it. It holds an address, so it is never stored."""
        fixed = solver_of(self.solved).program, vector, tuple(self.schedule)
        return *fixed, self.slots, self.shift, self.whole, self.memory, series

    def _picking(self, vector: Array, which: int) -> Array:
        """The vector at which the solver's ``confirmed`` is that one of the series."""
        return np.append(vector[:-1], which) if which else vector

    def target(self, parts: Sequence[Target]) -> Target:
        """The targets of all the series as one, whose rows are the solver's."""
        if len(parts) == 1:
            return parts[0]
        moved = []
        for which, (part, each) in enumerate(zip(parts, self.likelihoods, strict=True)):
            rows = which * len(self.times) + np.searchsorted(self.times, each.data.times)
            since = rows[part.since] if each.data.cumulative else part.since
            moved.append(part._replace(since=since, until=rows[part.until])[2:])
        return Target(*parts[0][:2], *map(np.concatenate, zip(*moved, strict=True)))

    def natural(self, z: Array) -> Array:
        """The values of the free parameters. Bounds and defaults come back exactly."""
        values = np.exp(z) - self.shift
        marks = (self.guess, self.vector[self.slots].clip(*self.bounds))
        for mark, exact in [marks, (self.low, self.bounds[0]), (self.high, self.bounds[1])]:
            values = np.where(abs(z - mark) < 1e-12, exact, values)
        return np.where(self.whole, np.rint(values), values)

    def values(self, z: Array) -> dict[str, Any]:
        """Every parameter by name, as ``simulate`` takes them."""
        found = dict(zip(self.names, self.natural(z).tolist(), strict=True))
        if self.follower:
            found[self.follower] = self._anchor(self.vector_at(z))
        return self.model.defaults | self.fixed | found

    def vector_at(self, z: Array) -> Array:
        """Every parameter and input, as the solver takes them, at a point or at each of many."""
        vector = np.tile(self.vector, (*z.shape[:-1], 1))
        vector[..., self.slots] = self.natural(z)
        return vector

    def solve(self, z: Array, times: Array, derivatives: bool = False, which: int = 0) -> Array:
        """The solution by whichever method works, or a ``SolveError`` that says why none does."""
        vector = self._picking(self.vector_at(z), which)
        chosen = self.slots if derivatives else self.slots[:0]
        return solver_of(self.solved).solve(vector, times, self.schedule, chosen, rtol=FINE[0])

    def grows(self) -> bool:
        """Whether the count rises at all at the default values."""
        return self.curves(self.guess[None], self.data.times, 1e-3).max() > self.data.counts[0]

    def curves(self, points: Array, times: Array, rtol: float, which: int = 0) -> Array:
        """One series' fitted count for each row of points; NaN where the model has no solution.

        A running total starts from its first count, so ``times`` must begin on that day.
        """
        data = self.likelihoods[which].data
        system = self._system(self._picking(self.vector, which), 1)
        found = descent.curves(system, points, times, rtol)
        for row in np.flatnonzero(np.isnan(found[:, 0])) if self.stiff else ():
            try:
                found[row] = self.solve(points[row], times, which=which)[:, 0, -1]
            except SolveError:
                continue
        return data.counts[0] + (found - found[:, :1]) if data.cumulative else found

    def descend(
        self,
        start: Array,
        target: tuple,
        effort: tuple[float, float, int],
        held: Iterable[int] = (),
        tether: tuple[Array, Array] | None = None,
    ) -> Point:
        """Walk downhill from ``start``, leaving the coordinates in ``held`` where they are."""
        low, high = self.low.copy(), self.high.copy()
        for j in held:
            low[j] = high[j] = start[j]
        tether = tether or (np.empty((0, len(start))), np.empty(0))
        if self.stiff:
            return self._descend_slowly(start, target, tether, low, high, effort)
        system, aim = self._system(self.vector, len(self.series)), tuple(target)
        return Point(*descent.descend(system, self.times, aim, tether, start, low, high, effort))

    def _descend_slowly(
        self, start: Array, target: tuple, tether: tuple, low: Array, high: Array, effort: tuple
    ) -> Point:
        """The same with SciPy's optimiser and LSODA, for a stiff model."""
        from scipy.optimize import minimize

        slope, bend = np.zeros(len(start)), np.zeros((len(start), len(start)))

        def total(z: Array) -> tuple[float, Array]:
            try:
                runs = [self.solve(z, self.times, True, i) for i in range(len(self.series))]
            except SolveError:
                return np.inf, np.zeros(len(z))
            loss = descent.score(tuple(target), z, np.concatenate(runs), slope, bend)
            return loss + descent.penalty(tether, z, slope, bend), 2 * slope

        box, options = np.column_stack([low, high]), {"ftol": effort[1] / 100, "maxfun": effort[2]}
        z = minimize(total, start, jac=True, bounds=box, options=options).x if len(start) else start
        loss = total(z)[0] - descent.penalty(tether, z, slope.copy(), bend.copy())
        return Point(z, loss, True, slope, bend)
