"""A fit that keeps its draws for every date, since an exact CRPS needs more than quantiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epitide.api.fitting import prepare
from epitide.model.simulator import Draws
from epitide.posterior.summaries import Sample, mixture
from epitide.tracking.assessment import assess
from epitide.tracking.track import Track
from epitide.tracking.tracker import Tracker


@dataclass(frozen=True)
class Trace:
    filtered: list[Sample]
    """For each model: variables as steps by draws, given the counts up to and at each step."""
    forecast: list[Sample]
    track: Track
    posterior: dict[str, dict[str, np.ndarray]]
    """By model and parameter."""
    warnings: list[str]

    def averaged(self, weights: np.ndarray) -> tuple[Sample, Sample]:
        """The filtered and forecast mixtures under these weights (steps by models)."""
        steps = [
            mixture([{name: own[name][step] for name in own} for own in self.filtered], shares)
            for step, shares in enumerate(weights)
        ]
        return _stacked(steps), mixture(self.forecast, weights[-1])


def trace(data, variables: Sequence[str], horizon: int, **options) -> Trace:
    """The same draws that `epitide.fit` summarises with these options."""
    counts, plan = prepare(data, options | {"lag": 0})
    members = plan.members("all", counts.series("all"))
    tracker, samples = Tracker(plan, members), [[] for _ in members]

    def latest(track: Track) -> list[Draws | None]:
        states = zip(members, track.states(members), strict=True)
        return [m.draws(state, track.end, tracker.precision.draws) for m, state in states]

    def keep(end: int) -> None:
        for member, draws, own in zip(members, latest(tracker.track()), samples, strict=True):
            found = member.simulator.variables(draws, member.key.child("variables"), end - 1)
            own.append({name: found[name].copy() for name in variables})

    track = tracker.run(on_step=keep)
    forecast = [
        member.simulator.projected(draws, track.end, horizon, member.key.child("forecast"))
        for member, draws in zip(members, latest(track), strict=True)
    ]
    assessment = assess(track, members, counts.series("all"))
    filtered = list(map(_stacked, samples))
    warnings = [note.text for note in assessment.notes]
    return Trace(filtered, forecast, track, assessment.posterior, warnings)


def _stacked(steps: Sequence[Sample]) -> Sample:
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}


class Scores(NamedTuple):
    rmse: float
    coverage: float
    """Of the 95% interval."""
    crps: float
    mae: float
    coverage_50: float


def scores(draws: np.ndarray, truth: np.ndarray) -> Scores:
    """Of draws (steps by draws), over the steps whose truth is known. Errors are the mean's."""
    known = np.isfinite(truth)
    draws, truth = np.sort(draws[known]), truth[known]
    levels = (np.arange(draws.shape[1]) + 0.5) / draws.shape[1]
    excess, error = draws - truth[:, None], draws.mean(axis=1) - truth

    def coverage(share: float) -> float:
        low, high = np.quantile(draws, [0.5 - share / 2, 0.5 + share / 2], axis=1)
        return np.mean((low <= truth) & (truth <= high))

    crps = np.mean(2 * ((excess > 0) - levels) * excess)
    return Scores(
        np.sqrt(np.mean(error**2)), coverage(0.95), crps, np.abs(error).mean(), coverage(0.5)
    )
