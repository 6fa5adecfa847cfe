"""The statistical members: regressions of the change to come on what is known now.

Each is refitted for every week of the past from the outcomes known by then. So its errors are
those of real forecasts, and its spread and its weight can be learned from them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.forecasting import weekdays
from epitide.forecasting.panel import Panel
from epitide.forecasting.signals import (
    ROOT,
    PastSeasons,
    Season,
    Signal,
    history_on_calendar,
    weeks_apart_in_year,
)
from epitide.forecasting.smoothing import known_mean, lagged

PERSISTENCE = 0.6
"""Before any evidence, the part of this week's growth that is left next week."""
REVERSION = 0.07
"""Before any evidence, the part of a departure from the usual level that is undone in a week."""
PRIOR_WEEKS = 10
# In a local regression, weeks quite unlike the present keep this weight.
BACKGROUND = 0.02
# Widths, in weeks, of "this time of year". An analogue from any other still counts for something.
CALENDAR_WIDTH, ANALOGUE_WIDTH, OUT_OF_SEASON = 5, 8, 0.2
# No member expects growth by more than this factor a week, or for more than three such weeks.
STEEPEST = 5.0


@dataclass(frozen=True)
class _Term:
    values: Floats
    prior: float = 0.0
    is_level: bool = False


def central_forecasts(panel: Panel, history: PastSeasons, ahead: int) -> dict[str, Floats]:
    """For each member that has enough data, its forecasts as weeks ahead by groups by origins."""
    year = 365.25 / panel.week_days
    places, past = history_on_calendar(history, panel.end, panel.week_days)
    weeks = panel.totals.shape[1]
    width = max(weeks, past.shape[1])
    totals = _widened(panel.totals, width)
    quickening = np.zeros_like(panel.totals)
    if panel.days is not None:
        quickening = weekdays.quickening(panel.days)

    logs = Signal.of_counts(panel.groups, panel.totals, 0)
    roots = Signal.of_counts(panel.groups, totals, ROOT)
    signals = [roots]
    if past.size:
        signals.append(Signal.of_history(places, _widened(past, width)))
    season = None
    if np.isfinite([signal.shared_level for signal in signals]).any(0).sum() > year:
        season = Season.learn(signals, year, ahead)
    localities = _localities(signals, weeks, None if season is None else year)

    found: dict[str, list[Floats]] = {name: [] for name in ("growth", *localities)}
    for lead in range(1, ahead + 1):
        growth = _Regression(logs, lead, list(_growth_terms(logs, lead, quickening)))
        found["growth"].append(growth.predict([growth], [np.ones((weeks, weeks))]))
        fits = []
        for signal in signals:
            terms = _growth_terms(signal, lead, quickening if signal is roots else None)
            fits.append(_Regression(signal, lead, [*terms, *_level_terms(signal, lead, season)]))
        for name, weights in localities.items():
            found[name].append(fits[0].predict(fits, weights))
    return {name: np.array(rows) for name, rows in found.items()}


def _widened(values: Floats, width: int) -> Floats:
    return np.pad(values, ((0, 0), (width - values.shape[1], 0)), constant_values=np.nan)


def _growth_terms(signal: Signal, lead: int, quickening: Floats | None) -> Iterator[_Term]:
    """The last three changes, shared and the group's own, trusted less where counts are small."""
    carried_on = sum(PERSISTENCE**week for week in range(1, lead + 1))
    shared_noisiness = known_mean(signal.noisiness, 0) / np.sqrt(len(signal.groups))
    for lag in range(3):
        shared = lagged(signal.shared_change, lag)
        own = lagged(signal.change, lag) - shared
        if_clear = carried_on if lag == 0 else 0.0
        if_noise = (lag - 3) / 4  # which forecasts the mean of the last four weeks
        yield _Term(shared, if_clear)
        yield _Term(own, if_clear)
        yield _Term(shared * shared_noisiness, if_noise - if_clear)
        yield _Term(own * signal.noisiness, if_noise - if_clear)
    within = np.zeros_like(signal.level)
    if quickening is not None:
        within = _widened(quickening, within.shape[1]) * signal.per_log * (1 - signal.noisiness)
    yield _Term(within)


def _level_terms(signal: Signal, lead: int, season: Season | None) -> Iterator[_Term]:
    """What is high tends to fall, toward the other groups and toward the season's usual level.

    Under a year of data has no usual level: its mean is only where the series happens to have been.
    """
    if season is None:
        return
    yield _Term(np.ones_like(signal.shared_level), is_level=True)
    undone = (1 - REVERSION) ** lead - 1
    yield _Term(signal.shared_level, undone, is_level=True)
    yield _Term(signal.level - signal.shared_level, undone, is_level=True)
    weeks = len(signal.shared_level)
    own = np.array([season.own_change[group] for group in signal.groups])
    for change in (season.change, own):
        so_far = change.cumsum(-1)
        yield _Term(so_far[..., lead : weeks + lead] - so_far[..., :weeks])
    yield _Term(season.change[:weeks])
    yield _Term(season.level[:weeks], is_level=True)


def _localities(signals: list[Signal], origins: int, year: float | None) -> dict[str, list[Floats]]:
    """How much each member heeds each week of each signal, as origins by weeks."""
    weeks = signals[0].level.shape[1]
    everywhere = [np.ones((origins, weeks))] * len(signals)
    alike = [_same_state(signals[0], signal, origins) for signal in signals]
    if year is None:
        return {"level": everywhere, "analogue": [weights + BACKGROUND for weights in alike]}
    apart = np.arange(weeks - origins, weeks, dtype=float)[:, None] - np.arange(weeks)
    distance = weeks_apart_in_year(apart, year)
    in_season = OUT_OF_SEASON + (1 - OUT_OF_SEASON) * np.exp(
        -0.5 * (distance / ANALOGUE_WIDTH) ** 2
    )
    return {
        "level": everywhere,
        "calendar": [np.exp(-0.5 * (distance / CALENDAR_WIDTH) ** 2) + BACKGROUND] * len(signals),
        "analogue": [weights * in_season + BACKGROUND for weights in alike],
    }


def _same_state(now: Signal, then: Signal, origins: int) -> Floats:
    """Weights for the weeks in which all the groups together were as high and rising as fast."""
    rise_now, rise_then = (s.shared_level - lagged(s.shared_level, 2) for s in (now, then))
    typical = np.sqrt(known_mean(rise_then**2, 0)) + 1e-6
    distance = (now.shared_level[-origins:, None] - then.shared_level) ** 2
    distance += ((rise_now[-origins:, None] - rise_then) / typical) ** 2
    return np.nan_to_num(np.exp(-distance / 2))


class _Regression:
    """One signal's sums of squares, kept by week so that any weighting of the weeks is cheap."""

    def __init__(self, signal: Signal, lead: int, terms: list[_Term]) -> None:
        self.signal, self.lead = signal, lead
        shape = signal.level.shape
        columns = [np.broadcast_to(term.values, shape).T for term in terms]
        self.design = np.nan_to_num(np.stack(columns, axis=-1))
        outcome = lagged(np.where(signal.known, signal.level, np.nan), -lead) - signal.level
        # Groups move together, so many are worth far less than their number.
        weight = np.isfinite(outcome + signal.change) / np.sqrt(shape[0])
        if signal.power == 0:
            weight = weight * (1 - signal.noisiness)
        weighted = (self.design * weight.T[..., None]).swapaxes(1, 2)
        self.squares = weighted @ self.design
        self.products = (weighted @ np.nan_to_num(outcome).T[..., None])[..., 0]
        self.prior = np.array([term.prior for term in terms])
        change = (np.nansum(signal.change**2) + 0.01) / (np.isfinite(signal.change).sum() + 1)
        self.penalty = PRIOR_WEEKS * np.array([1 if term.is_level else change for term in terms])

    def predict(self, fits: list["_Regression"], heeded: list[Floats]) -> Floats:
        """Counts, as groups by origins, from these fits' weeks as each origin heeds them."""
        origins, weeks = heeded[0].shape
        known_by_then = np.tri(origins, weeks, weeks - origins - self.lead)
        squares, products = np.diag(self.penalty), self.penalty * self.prior
        for fit, weights in zip(fits, heeded, strict=True):
            squares = squares + np.tensordot(weights * known_by_then, fit.squares, 1)
            products = products + (weights * known_by_then) @ fit.products
        coefficients = np.linalg.solve(squares, products[..., None])
        change = (self.design[-origins:] @ coefficients)[..., 0].T
        level = self.signal.level[:, -origins:]
        ceiling = (self.signal.counts(level) + 1) * STEEPEST ** min(self.lead, 3)
        with np.errstate(over="ignore"):
            return np.minimum(self.signal.counts(level + change), ceiling)
