"""Tell rolling averages and sums from the figures of single days or weeks."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, product

import numpy as np

from epitide.arrays import Floats

_WINDOWS = {1: (7, 14, 5, 3), 7: (3, 4)}
_FEWEST_FIGURES = 21
_STRETCH_LENGTHS = (84, 60, 42, 28, _FEWEST_FIGURES)
_MOST_STRETCHES = 4
# In logs of the likelihood ratio. A week is by far the commonest window, so it needs less.
_EVIDENCE, _EVIDENCE_FOR_A_WEEK = 10.0, 3.5


def smoothing_shown(series: Sequence[Floats], step_days: int, are_counts: bool) -> str | None:
    """How figures on a grid, NaN where unknown, show that they are smoothed, if they do."""
    largest = sorted(series, key=lambda values: -np.nansum(values))
    stretches = list(islice(_stretches(largest), _MOST_STRETCHES))
    if not stretches:
        return None
    if window := _window(stretches, step_days):
        unit = "week" if step_days == 7 else "day"
        return f"they move as a rolling average or sum over {window} {unit}s does"
    if are_counts and _is_too_smooth(stretches):
        return "they vary far less from one to the next than counts do by chance"
    return None


def _stretches(series: Sequence[Floats]) -> Iterator[Floats]:
    """Unbroken runs of figures above zero, newest first."""
    for values in series:
        breaks = np.flatnonzero(np.append(True, np.append(~(values > 0), True)))
        for i in np.flatnonzero(np.diff(breaks) > _FEWEST_FIGURES)[::-1]:
            run = values[breaks[i] : breaks[i + 1] - 1]
            while length := next((n for n in _STRETCH_LENGTHS if n <= len(run)), 0):
                yield run[-length:]
                run = run[:-length]


def _window(stretches: Sequence[Floats], step_days: int) -> int | None:
    """The window under which the figures are far likelier than as a trend with noise on it."""
    logs = [np.log(values) for values in stretches]
    changes = np.concatenate([np.diff(each) - np.diff(each).mean() for each in logs])
    # Noise of its own on each figure makes a rise likely to be followed by a fall.
    if changes[1:] @ changes[:-1] <= -0.4 * (changes @ changes) or changes.std() < 1e-3:
        return None
    bends = [np.diff(each, 2) for each in logs]
    plain = sum(_best_fit(each, 1) for each in bends)
    for window in _WINDOWS[step_days]:
        evidence = sum(_best_fit(each, window) for each in bends) - plain
        if evidence > (_EVIDENCE_FOR_A_WEEK if window == 7 else _EVIDENCE):
            return window
    return None


def _best_fit(bends: Floats, window: int) -> float:
    """The Gaussian log-likelihood of second differences, at the best scale and covariance."""
    whitening, log_sizes = _covariances(len(bends), window)
    squares = (np.einsum("mij,j->mi", whitening, bends) ** 2).sum(axis=1)
    return float(np.max(-len(bends) / 2 * np.log(squares + 1e-300) - log_sizes))


@lru_cache(maxsize=10)
def _covariances(size: int, window: int) -> tuple[Floats, Floats]:
    """Inverse Cholesky factors and their log-determinants, for a grid of kinds of series.

    Each is noise on a wandering level and slope, averaged over the window. Unsmoothed figures may
    have a weekly pattern or lasting noise; smoothed ones have a little noise from rounding, and
    while they grow, a trace of the weekly pattern.
    """
    angles = np.pi * (np.arange(512) + 0.5) / 512
    differencing = 2 - 2 * np.cos(angles)
    gain = (np.sin(window * angles / 2) / (window * np.sin(angles / 2))) ** 2
    waves = np.cos(np.outer(np.arange(size), angles)) / len(angles)
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    weekly = np.where(lags % 7 == 0, 6, np.array([0, -4, 1, 0, 0, 1, -4])[lags % 7])
    kinds = product((0, 0.3, 10), (1e-5, 0.01, 1), range(4 if window == 7 else 3))
    matrices = []
    for level, slope, variant in kinds:
        noise = 1 / (1.36 - 1.2 * np.cos(angles)) if (window, variant) == (1, 1) else 1
        spectrum = gain * (noise * differencing**2 + level * differencing + slope)
        if window > 1:
            spectrum = spectrum + (0.01, 0.1, 0.8, 0.02)[variant] / window**2 * differencing**2
        pattern = {(1, 2): 3, (7, 3): 0.1}.get((window, variant), 0)
        matrices.append((waves @ spectrum)[lags] + pattern * weekly)
    factors = np.linalg.cholesky(np.array(matrices))
    return np.linalg.inv(factors), np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)


def _is_too_smooth(stretches: Sequence[Floats]) -> bool:
    """Counts of new events vary at least as much as Poisson counts do."""
    bends = np.concatenate([np.diff(values, 2) for values in stretches])
    level = np.concatenate([values[1:-1] for values in stretches])
    usable = level >= 5
    if usable.sum() < _FEWEST_FIGURES:
        return False
    dispersion = np.mean(bends[usable] ** 2 / (6 * level[usable]))
    # A made-up curve has only the roughness of rounding, once its own bend is taken out.
    roughness = np.concatenate([np.abs(np.diff(values, 4)) for values in stretches])
    return bool(np.median(roughness) > 4 and dispersion < (0.25 if usable.sum() >= 40 else 0.15))
