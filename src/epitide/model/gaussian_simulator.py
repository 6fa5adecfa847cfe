"""A filter for many strata: the state is taken as jointly normal, as in an extended Kalman filter.

Its likelihood has no Monte Carlo noise. Forecasts still step the model itself, from its draws.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from epitide.arrays import Floats, Integers, Keys
from epitide.kernel import runner
from epitide.kernel.tape import LOG_WEIGHT
from epitide.keys import Key
from epitide.model.compiler.linear_noise import NUDGE, LinearStep, linear_step
from epitide.model.compiler.state import owed
from epitide.model.file_simulator import FileSimulator
from epitide.model.language.schema import Stream
from epitide.model.shapes import require_filters
from epitide.model.simulator import Draws, Filters, Simulator, filled_out
from epitide.model.timeline import Fact

_BATCH = 32
"""Filters at a time: enough to hide Python's overhead, and few enough to stay in cache."""
_STARTING_DRAWS = 512
_SKEWED, _NORMAL = ("poisson", "negative-binomial"), ("normal", "rounded-normal")
_LEAST = 1e-9


@dataclass(frozen=True)
class GaussianSimulator(FileSimulator):
    """A filter's first "particle" is the mean. The others are a square root of the covariance."""

    @classmethod
    def of(cls, exact: FileSimulator) -> "GaussianSimulator":
        return cls(exact.model, exact.timeline, exact.stream_names, exact.resampling, exact.program)

    @property
    def can_smooth(self) -> bool:
        return False

    @property
    def guide_shape(self) -> tuple[int, int]:
        return 0, 0

    @property
    def columns(self) -> int:
        """How many numbers a filter has for each row."""
        return 1 + len(self._linear.read) + self._linear.noises

    def start(self, thetas: Floats, count: int, keys: Keys) -> Filters:
        states, read = self._blank(len(thetas)), self._linear.read
        for part in _batches(len(thetas)):
            # The same draws for every filter keep the likelihood smooth in the parameters.
            same = Key(0).many(1).repeat(len(thetas[part]))
            drawn = super().start(thetas[part], _STARTING_DRAWS, same).states[:, read]
            states[part, read, 0] = means = drawn.mean(axis=2)
            spread = (drawn - means[..., None]) / np.sqrt(_STARTING_DRAWS - 1)
            states[part, read, 1 : 1 + len(read)] = _root(np.nan_to_num(spread, posinf=0, neginf=0))
        return Filters(states, self.columns)

    def advance(
        self,
        filters: Filters,
        thetas: Floats,
        keys: Keys,
        steps: range,
        guide: Floats | None = None,
    ) -> tuple[Filters, Floats]:
        require_filters(self, filters, thetas)
        states, increments = self._blank(len(thetas)), np.empty((len(thetas), len(steps)))
        everything = np.arange(self.rows)
        for part in _batches(len(thetas)):
            rows, state = everything, filters.states[part, :, : filters.count]
            is_dead = state[:, LOG_WEIGHT, 0] == -np.inf
            for column, step in enumerate(steps):
                wanted = everything if step == steps[-1] else self._carried
                with np.errstate(all="ignore"):
                    state, variances = self._predicted(state, rows, wanted, thetas[part], step)
                    is_dead |= ~((state * state).sum(axis=(1, 2)) + variances.sum(axis=1) < 1e100)
                    rows, state[is_dead], variances[is_dead] = wanted, 0, 1
                    gained = self._observe(state, rows, variances, step)
                increments[part, column] = np.where(is_dead, -np.inf, gained)
            states[part, :, : state.shape[2]] = state
            states[part, LOG_WEIGHT] = np.where(is_dead, -np.inf, 0)[:, None]
        return Filters(states, self.columns), increments

    def drawn(self, filters: Filters, thetas: Floats, owners: Integers, key: Key) -> Draws:
        """A state from each of these filters, which are in order, with whole people in it."""
        noise = key.generator().standard_normal((filters.count - 1, len(owners)))
        rows = np.empty((self.rows, len(owners)))
        distinct, firsts = np.unique(owners, return_index=True)
        for owner, first, end in zip(distinct, firsts, [*firsts[1:], len(owners)], strict=True):
            state = filters.states[owner, :, : filters.count]
            floor = np.where(self._is_amount & (state[:, 0] >= 0), 0, -np.inf)[:, None]
            rows[:, first:end] = np.maximum(
                state[:, :1] + state[:, 1:] @ noise[:, first:end], floor
            )
        rows[self._people] = rows[self._people].round()
        rows[LOG_WEIGHT] = 0
        order = filled_out(np.arange(len(owners)), len(owners))
        return Draws(np.vstack([rows, thetas[owners].T]).take(order, axis=1), len(owners))

    def paths(self, thetas: Floats, key: Key) -> Floats:
        """For each parameter value, a draw given all the counts: steps by rows by draws.

        Each step's update also carries the coordinates of the state before it, so that a draw can
        be taken back from the last step to the first.
        """
        count, everything, rng = len(thetas), np.arange(self.rows), key.generator()
        state, stages = self.start(thetas, 1, key.many(count)).states[..., : self.columns], []
        for step in range(len(self.timeline)):
            spread = state[:, self._uncertain(step), 1:]
            frame = np.linalg.solve(_root(spread), spread)
            state, variances = self._predicted(state, everything, everything, thetas, step)
            coordinates = np.eye(frame.shape[1], state.shape[2], 1)
            both = np.hstack([state, np.tile(coordinates, (count, 1, 1))])
            with np.errstate(all="ignore"):
                self._observe(both, everything, variances, step)
            state = both[:, : self.rows]
            stages.append((both, frame))
        paths = np.empty((len(stages), self.rows, count))
        noise = rng.standard_normal((count, state.shape[2] - 1, 1))
        for rows, (both, frame) in zip(paths[::-1], stages[::-1], strict=True):
            drawn = both[..., :1] + both[..., 1:] @ noise
            floor = np.where(self._is_amount & (both[:, : self.rows, 0] >= 0), 0, -np.inf)
            rows[:] = np.maximum(drawn[:, : self.rows, 0], floor).T
            noise = rng.standard_normal((count, frame.shape[2], 1))
            noise += frame.transpose(0, 2, 1) @ (drawn[:, self.rows :] - frame @ noise)
        paths[:, self._people] = paths[:, self._people].round()
        return paths

    def _uncertain(self, step: int) -> Integers:
        """The rows on which this step depends."""
        is_alone = self.timeline.facts(Fact.PERIODS)[step] == 1
        return np.setdiff1d(self._linear.read, self._owed[is_alone], assume_unique=True)

    def _predicted(
        self, state: Floats, rows: Integers, wanted: Integers, thetas: Floats, step: int
    ) -> tuple[Floats, Floats]:
        """From a state of these rows: the wanted rows a step later, and each stream's variance."""
        linear, uncertain = self._linear, self._uncertain(step)
        size, columns = len(uncertain), 1 + len(uncertain) + linear.noises
        points = np.empty((len(state), self.rows + 1, runner.padded(columns)))
        points[:, linear.read] = state[:, rows.searchsorted(linear.read), :1]
        points[:, uncertain, 1 : 1 + size] += NUDGE * _root(
            state[:, rows.searchsorted(uncertain), 1:]
        )
        points[:, -1] = np.arange(points.shape[2]) - size
        keys, inputs = np.zeros(len(state), np.uint64), self.timeline.inputs[step]
        moved = runner.apply(linear.tape, points, thetas, keys, inputs, step)
        means = moved[:, wanted, 0]
        state = moved[:, wanted, :columns] - means[..., None]
        state *= 1 / NUDGE
        state[..., 0] = means
        return state, moved[:, self.rows :, 0]

    def _observe(self, state: Floats, rows: Integers, variances: Floats, step: int) -> Floats:
        """Update the state in place by the step's counts, and return their log probability.

        It may have more rows after these.
        """
        seen = np.flatnonzero(np.isfinite(self.timeline.counts[step]))
        if not seen.size:
            return np.zeros(len(state))
        counts, shares, lows, highs = (
            self.timeline.facts(fact)[step, seen]
            for fact in (Fact.COUNT, Fact.SHARE, Fact.LOW, Fact.HIGH)
        )
        lows, highs = (np.where(np.isnan(ends), counts, ends) for ends in (lows, highs))
        vagueness = ((highs - lows + 1) ** 2 - 1) / 12
        expected = state[:, rows.searchsorted(self._owed[seen])] * shares[:, None]
        means, loadings = expected[..., 0], expected[..., 1:]
        noise = variances[:, seen].clip(min=_LEAST) + vagueness
        root = _root(loadings, noise)
        whitening = np.linalg.inv(root)
        surprises = whitening @ (counts - means)[..., None]
        gain = state[..., 1:] @ (whitening @ loadings).transpose(0, 2, 1)
        is_amount = np.pad(self._is_amount[rows], (0, state.shape[1] - len(rows)))
        floor = np.where(is_amount & (state[..., 0] >= 0), 0, -np.inf)
        state[..., 0] = np.maximum(state[..., 0] + (gain @ surprises)[..., 0], floor)
        # Andrews' update of a square root.
        both = root + np.sqrt(noise)[..., None] * np.eye(len(seen))
        state[..., 1:] -= gain @ (np.linalg.inv(both) @ loadings)
        # Each count's moments, given those before it.
        sds = root.diagonal(axis1=1, axis2=2)
        given = np.maximum(counts - sds * surprises[..., 0], (means / 20).clip(min=_LEAST))
        spread = (sds**2 - vagueness).clip(min=_LEAST)
        return _log_chances(lows, highs, given, spread, self._is_skewed[seen]).sum(axis=1)

    def _blank(self, filters: int) -> Floats:
        return np.zeros((filters, self.rows, runner.padded(self.columns)))

    @cached_property
    def _linear(self) -> LinearStep:
        return linear_step(self.model, self.timeline.step_days, self.program.readings)

    @cached_property
    def _owed(self) -> Integers:
        return np.array([self.row_names.index(owed(name)) for name in self.model.streams])

    @cached_property
    def _carried(self) -> Integers:
        return np.union1d(np.array(self._linear.read, int), self._owed)

    @cached_property
    def _people(self) -> Integers:
        people = {*self.model.declaration.compartments, *self.model.declaration.flows}
        return np.flatnonzero([name in people for name in self.row_names])

    @cached_property
    def _is_amount(self) -> np.ndarray:
        """For each row: whether an update must not take it below zero."""
        signed = {*self.model.declaration.walks, *self.model.declaration.variables}
        return np.array([name not in signed for name in self.row_names])

    @cached_property
    def _is_skewed(self) -> np.ndarray:
        streams = self.model.declaration.streams.values()
        return np.array([stream.distribution in _SKEWED for stream in streams])


def obstacle(simulator: Simulator) -> str | None:
    """What keeps the Gaussian filter from this model, if anything does."""
    if not isinstance(simulator, FileSimulator):
        return "is a Python object"
    declaration = simulator.model.declaration
    if declaration.regimes:
        return "has regimes"
    if any(reading.is_converted for reading in simulator.readings):
        return "is fitted to figures that are not counts"
    return next(filter(None, map(_stream_obstacle, declaration.streams.values())), None)


def _stream_obstacle(stream: Stream) -> str | None:
    if stream.distribution not in (*_SKEWED, *_NORMAL):
        return f"has a {stream.distribution} stream"
    return None if stream.outliers in ("0", "0.0") else "allows for outliers"


def _root(spread: Floats, more: Floats | float = 0) -> Floats:
    """The Cholesky factor of each `spread` times its transpose, with more on the diagonal."""
    covariance, diagonal = spread @ spread.transpose(0, 2, 1), np.arange(spread.shape[1])
    # People are conserved, so it is singular.
    covariance[:, diagonal, diagonal] *= 1 + _LEAST
    covariance[:, diagonal, diagonal] += more + _LEAST**2
    return np.linalg.cholesky(covariance)


def _log_chances(
    lows: Floats, highs: Floats, means: Floats, variances: Floats, is_skewed: np.ndarray
) -> Floats:
    """Of ranges of counts. A negative binomial with these moments suits small counts too."""
    sizes = means**2 / np.maximum(variances - means, 1e-7 * means**2)
    odds = means / sizes
    ways = (
        scipy.special.gammaln(lows + sizes)
        - scipy.special.gammaln(sizes)
        - scipy.special.gammaln(lows + 1)
    )
    found = ways + lows * np.log(odds) - (lows + sizes) * np.log1p(odds)
    if (is_range := highs > lows).any():
        below, up_to = (scipy.special.betainc(sizes, k, 1 / (1 + odds)) for k in (lows, highs + 1))
        within = np.log(up_to - np.where(lows > 0, below, 0))
        found = np.where(is_range, np.fmax(within, found), found)
    if is_skewed.all():
        return found
    sds = np.sqrt(variances)
    low, high = np.where(lows > 0, lows - 0.5 - means, -np.inf) / sds, (highs + 0.5 - means) / sds
    far, near = scipy.special.log_ndtr([np.minimum(low, -high), np.minimum(high, -low)])
    return np.where(is_skewed, found, near + np.log1p(-np.exp(far - near)))


def _batches(filters: int) -> list[slice]:
    return [slice(first, first + _BATCH) for first in range(0, filters, _BATCH)]
