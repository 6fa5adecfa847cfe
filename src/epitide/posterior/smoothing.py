"""Fixed-lag smoothing: what a date looks like in the light of the next few.

Joint draws of states and parameters from an earlier step are filtered on together, and each date's
particles are weighted by their descendants. So it mixes over parameters, under any method.
"""

import numpy as np

from epitide.arrays import Floats
from epitide.inference.weights import effective_size, stratified
from epitide.keys import Key
from epitide.model.simulator import Draws, Simulator
from epitide.posterior.summaries import Sample

_COPIES = (2, 16)
_FEWEST_ANCESTORS = 40
_FEWEST_FOR_A_CHANCE = 2


def smoothed(
    simulator: Simulator, opening: Draws, dates: range, lag: int, end: int, key: Key
) -> list[Sample | None]:
    """A sample for each date, given `lag` more steps but none from `end` on.

    `opening` stands before the first date. Where a shock leaves too few ancestors to describe a
    date, fewer later steps are used: the interval is then wider, not falsely narrow.
    """
    steps = range(dates.start, min(dates.stop + lag, end))
    for copies in _COPIES:
        start = opening.take(np.arange(opening.count).repeat(copies))
        history = _filtered(simulator, start, steps, key.child(copies))
        weights = [_by_descendants(history, date - steps.start, lag) for date in dates]
        if len(history) == len(steps) and all(is_whole for _, is_whole in weights):
            break
    samples: list[Sample | None] = [None] * len(dates)

    def sample(offset: int, shares: Floats) -> dict[str, Floats]:
        chosen = stratified(shares, opening.count, key.child("pick", offset))
        draws = history[offset][0].take(chosen)
        return simulator.variables(draws, key.child("variables"), dates[offset])

    for offset, (shares, is_whole) in enumerate(weights[: len(history)]):
        samples[offset] = found = sample(offset, shares)
        if not is_whole and "p_outbreak" in found:
            # Few ancestors are the mark of an onset, which fewer steps would confidently deny.
            shares, _ = _by_descendants(history, offset, lag, _FEWEST_FOR_A_CHANCE)
            found["p_outbreak"] = sample(offset, shares)["p_outbreak"]
    return samples


Ancestry = list[tuple[Draws, np.ndarray]]


def _filtered(simulator: Simulator, draws: Draws, steps: range, key: Key) -> Ancestry:
    """Each step's draws and their ancestors, for as long as any survives."""
    history = []
    for step in steps:
        draws, increment, ancestors = simulator.advance_draws(draws, key, step)
        if increment == -np.inf:
            break
        history.append((draws, ancestors))
    return history


def _by_descendants(
    history: Ancestry, index: int, lag: int, fewest: int = _FEWEST_ANCESTORS
) -> tuple[Floats, bool]:
    """One step's weights, and whether they take in the whole lag."""
    furthest = min(index + lag, len(history) - 1)
    weights: Floats = np.empty(0)
    for last in range(furthest, index - 1, -1):
        weights = history[last][0].weights()
        for _, ancestors in history[last:index:-1]:
            weights = np.bincount(ancestors, weights, len(weights))
        if effective_size(weights) >= fewest:
            return weights, last == furthest
    return weights, False
