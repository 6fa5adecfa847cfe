"""How far earlier nowcasts were out, as far as can be told by now.

What is still to come is negative binomial. Its variance has a part in proportion to its size, as
reports come in clumps, and a part in proportion to the square, as delays vary.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from epitide.arrays import Floats
from epitide.nowcasting.delays import SMALLEST_SHARE, Delays
from epitide.nowcasting.workload import extra_load, fit_strain

_HALF_LIFE = {1: 35, 7: 26}
"""In steps, by the days in a step."""
_STRIDE = {1: 3, 7: 1}
"""Nowcasts on neighbouring days share most of their errors, so only some are judged."""
_AGES = np.array([0, 1, 2, 3, 6, 12, 24, 48])
_SPREADS = np.geomspace(0.04, 1.2, 8)
_FIRST_SPREAD, _SPREAD_SD = 0.3, 0.8
_CLUMPS = 3.0 ** np.arange(8)
_FIRST_CORRELATION, _FIRST_WORTH = 0.5, 2
"""A first guess, and what it is worth in nowcasts of large counts."""
_FREAK = 0.02
"""The chance of an error that says nothing of the usual ones."""
_FIRST_CLUMP, _INDEPENDENT_AGES = 3, 2
"""For weighing errors before their spread is known. A day's ages share most of their errors."""


@dataclass(frozen=True)
class Errors:
    spreads: Floats
    """By age: the standard deviation of the logarithm of what is to come, if that is large."""
    correlation: float
    """Of those errors, between dates."""
    clump: float
    """How many cases, in effect, come together."""
    experience: Floats
    """By age, 0 to 1: how far these rest on nowcasts that could be judged."""
    strain: Floats
    """By age: the log of the factor by which today's workload raises what is to come."""
    strain_doubt: Floats
    """The change in `strain` for one standard deviation of the slope that gives it."""


def errors_of_rises(delays: Delays, held_up: Floats, ordinary: Floats) -> Errors:
    """Only the nowcasts of snapshots at which `ordinary` is 1 are judged."""
    later = delays.shares_at(delays.ages_today) - delays.today(held_up)
    shown = (later - delays.shares + _falls_shown(delays)) * ordinary[:, None]
    whole = 1 - delays.shares + delays.falls
    return _judged(delays, delays.triangle.arrived, shown, whole, extra_load(delays))


def errors_of_falls(delays: Delays) -> Errors:
    shown = _falls_shown(delays)
    return _judged(delays, -delays.triangle.arrived, shown, delays.falls, np.zeros(shown.shape))


def _falls_shown(delays: Delays) -> Floats:
    return delays.falls - np.take_along_axis(delays.falls, delays.ages_today, axis=1)


def _judged(delays: Delays, changes: Floats, shown: Floats, whole: Floats, loads: Floats) -> Errors:
    """Of the `whole` part of a count that each nowcast expected, `shown` was due by today."""
    days, came = delays.triangle.step_days, _risen_since(delays, changes)
    ago = np.arange(len(came))[::-1, None]
    recency = 0.5 ** (ago / _HALF_LIFE[days])
    weights = (shown / (whole + 1e-9)).clip(0, 1) ** 2 * recency * delays.triangle.typical
    weights *= np.isfinite(delays.counts) & (ago > 0)
    counts = np.nan_to_num(delays.counts).clip(0) + 0.5
    # A count is scaled up, and its own chance error with it.
    due, chance = (counts * shown / delays.shares).clip(SMALLEST_SHARE), 1 / counts

    # The strain is remembered for twice as long, as it shows only while the load changes.
    precisions = weights / np.sqrt(recency) / (_FIRST_SPREAD**2 + _FIRST_CLUMP / due + chance)
    precisions /= _STRIDE[days] * max(1, came.shape[1] / _INDEPENDENT_AGES)
    strain, strain_sd = fit_strain(loads, 2 * (came - due) / (came + due), precisions)
    due *= np.exp(strain * loads)

    spreads, clump = _dispersion(came, due, chance, weights, _STRIDE[days])
    noise = clump / due + chance
    worth = (weights * _FIRST_SPREAD**2 / (_FIRST_SPREAD**2 + noise)).sum(axis=0) / _STRIDE[days]
    scale = np.sqrt(spreads**2 + noise)
    errors = (2 * (np.sqrt(came / due) - 1) / scale).clip(-4, 4)
    # Delays that are still those of the prior were not learned under any lighter load.
    experience = -np.expm1(-worth / (2 * _FIRST_WORTH))
    return Errors(
        np.sqrt(np.log1p(spreads**2)),
        _correlation(errors, spreads / scale, weights, max(2, 7 // days)),
        clump,
        experience,
        strain * loads[-1] * experience,
        strain_sd * loads[-1] * experience,
    )


def _risen_since(delays: Delays, changes: Floats) -> Floats:
    """Snapshots by age: the sum of the rises that each date has had since."""
    running = np.zeros(delays.counts.shape)
    running[:, 1:] = np.nan_to_num(changes).clip(0)
    for age in range(2, delays.triangle.longest + 1):
        running[1:, age] += running[:-1, age - 1]
    return (delays.today(running) - running).clip(0)


def _dispersion(
    came: Floats, due: Floats, chance: Floats, weights: Floats, stride: int
) -> tuple[Floats, float]:
    """Posterior means, on a grid: the relative spread at each age, and the clump that all share."""
    ages = _AGES[: np.searchsorted(_AGES, came.shape[1] - 1)]
    judged = np.arange(len(came) - 2, -1, -stride)[:, None], ages
    likelihoods = _log_likelihoods(came[judged], due[judged], chance[judged])
    fit = np.einsum("sa,cvsa->cav", weights[judged], likelihoods)
    fit -= (np.log(_SPREADS / _FIRST_SPREAD) / _SPREAD_SD) ** 2 / 2
    by_clump = np.logaddexp.reduce(fit, axis=2, keepdims=True)
    evidence = by_clump.sum(axis=1).ravel() - np.arange(len(_CLUMPS))
    chances = np.exp(evidence - np.logaddexp.reduce(evidence))
    variances = chances @ (np.exp(fit - by_clump) @ _SPREADS**2)
    spreads = np.sqrt(np.interp(np.log1p(np.arange(came.shape[1])), np.log1p(ages), variances))
    return spreads, float(np.exp(chances @ np.log(_CLUMPS)))


def _log_likelihoods(came: Floats, due: Floats, chance: Floats) -> Floats:
    """By clump and spread, then as the arguments."""
    dispersion = (_CLUMPS - 1)[:, None, None, None] / due + _SPREADS[:, None, None] ** 2 + chance
    size = 1 / dispersion
    usual = (
        scipy.special.gammaln(came + size)
        - scipy.special.gammaln(size)
        - (came + size) * np.log1p(due * dispersion)
    )
    usual += came * np.log(due * dispersion)
    # A power law, which reaches any size.
    freak = np.log(
        _FREAK * (due + 1) / (due + 1 + came) / (due + 2 + came)
    ) + scipy.special.gammaln(came + 1)
    return np.logaddexp(usual, freak)


def _correlation(errors: Floats, explained: Floats, weights: Floats, reach: int) -> float:
    """Between dates less than `reach` steps apart, of the part of the errors that is not chance."""
    together, most = _FIRST_WORTH * _FIRST_CORRELATION, float(_FIRST_WORTH)
    errors = errors * explained
    for gap in range(1, min(reach, errors.shape[1])):
        weight = weights[:, gap:]
        together += (weight * errors[:, gap:] * errors[:, :-gap]).sum()
        both = explained[:, gap:] * explained[:, :-gap]
        most += (weight * both**2).sum()
    return float(np.clip(together / most, 0, 0.95))
