"""The average of the fitted model and a mixture of regressions, for one stream of every group."""

import hashlib
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from numpy.random import Generator

from epitide.arrays import Floats, Integers
from epitide.forecasting.members import central_forecasts
from epitide.forecasting.panel import CountSeries, steps_per_week, weekly_panel
from epitide.forecasting.signals import PastSeasons
from epitide.forecasting.spread import with_spread
from epitide.forecasting.weekdays import Pattern
from epitide.forecasting.weights import SKILL_LEVELS, SkillRecord, skill_origins, skill_steps
from epitide.forecasting.width import WidthRecord, rescaled

MODEL = "model"
"""The name of the member that is the fitted model."""
DRAWS = 2000
FEWEST_WEEKS = 3
_SKILL_DRAWS = 55

PastForecasts = Mapping[np.datetime64, Floats]
"""By the last date of the data that it was made from: `skill_steps` by `SKILL_LEVELS`."""


class Ensemble:
    """Forecasts from one origin. It keeps nothing between origins, so the same data give the same
    forecast whether they were reached by a fit, by updates or in a backtest.

    Args:
        series: each group's counts, as known at the origin.
        step_days: the days from one count to the next.
        horizon: the most steps to forecast past a group's last known date.
        history: past seasons of this or a related signal.
        past: by group, the fitted model's earlier forecasts; None if there is no such member.
    """

    def __init__(
        self,
        series: Mapping[str, CountSeries],
        step_days: int,
        horizon: int,
        seed: int,
        history: PastSeasons | None = None,
        past: Mapping[str, PastForecasts] | None = None,
    ) -> None:
        self._series, self._step_days, self._past = series, step_days, past
        self._horizon, self._seed = horizon, seed
        self._per_week = steps_per_week(step_days)
        self._panel = panel = weekly_panel(dict(sorted(series.items())), step_days)
        # A last week that is missing or was set aside is forecast, like those after it.
        known = np.isfinite(panel.totals)
        self._starts = known.shape[1] - 1 - known[:, ::-1].argmax(1)
        skipped = panel.last - self._starts
        ready = (known.sum(1) >= FEWEST_WEEKS) & (skipped <= FEWEST_WEEKS)
        self._rows = {group: row for row, group in enumerate(panel.groups) if ready[row]}
        self._members = {}
        if self._rows:
            ahead = self._weeks_for(max(horizon, skill_steps(step_days))) + skipped[ready].max()
            self._members = {
                name: with_spread(central, panel.totals, self._starts, panel.doubt)
                for name, central in central_forecasts(panel, history or {}, ahead).items()
            }
        self._names = [*self._members, *([] if past is None else [MODEL])]

    def covers(self, group: str) -> bool:
        """Whether the group has enough data for the statistical members."""
        return group in self._rows

    @cached_property
    def weights(self) -> dict[str, float]:
        """Each member's share, in every group that the ensemble covers."""
        if not self._members:
            return {MODEL: 1.0}
        record, _ = self._records
        weights = record.weights() if self._past is None else record.weights_with_model()
        return dict(zip(self._names, weights.tolist(), strict=True))

    @cached_property
    def _records(self) -> tuple[SkillRecord, WidthRecord]:
        origins = skill_origins(self._step_days)
        skill, width = SkillRecord(len(self._names), origins), WidthRecord(origins)
        for group in self._rows:
            skill.add(*(past := self._past_forecasts(group)))
            if self._past is not None:
                width.add(*past)
        return skill, width

    def paths(self, group: str, model_paths: Floats | None = None) -> Floats:
        """Joint draws by steps ahead.

        At each step the model's quantiles are averaged with the regressions'. The paths keep the
        model's order, and so its dependence from step to step and between streams.
        """
        if model_paths is None:
            if not self.covers(group):
                raise ValueError(f"group '{group}' has too little data to forecast without a model")
            return self._rng(group, "mixture").permutation(self._mixture(group, self._horizon))
        if not self.covers(group):
            return model_paths
        share, steps = self.weights[MODEL], model_paths.shape[1]
        order = model_paths.argsort(axis=0, kind="stable")
        others = np.sort(self._mixture(group, steps), axis=0)
        average = share * np.sort(model_paths, axis=0) + (1 - share) * others
        paths = np.empty_like(average)
        np.put_along_axis(paths, order, rescaled(average, self._records[1].factor()), axis=0)
        return paths

    def _mixture(self, group: str, steps: int) -> Floats:
        """Each draw is one regression's, whole."""
        row, shares = self._rows[group], [self.weights[name] for name in self._members]
        skipped = (self._panel.last[row] - self._starts[row]) * self._per_week
        return np.vstack(
            [
                self._draw(name, group, self._starts[[row]], steps + skipped, draws)[0, :, skipped:]
                for name, draws in zip(self._members, _apportioned(shares, DRAWS), strict=True)
                if draws
            ]
        )

    def _weeks_for(self, steps: int) -> int:
        """Daily paths need one week more, to know the slope within their last."""
        return -(-steps // self._per_week) + (self._per_week > 1)

    def _draw(
        self,
        name: str,
        group: str,
        origins: Integers,
        steps: int,
        draws: int,
        into_days: Callable[[Pattern, Integers, Floats, Generator], Floats] = Pattern.split,
    ) -> Floats:
        """One member's paths, as origins by draws by steps."""
        row = self._rows[group]
        weekly = self._members[name].draw(row, origins, draws, self._rng(group, name, len(origins)))
        weekly = weekly[..., : self._weeks_for(steps)]
        if not self._patterns:
            return weekly
        rng = self._rng(group, name, "days")
        return into_days(self._patterns[group], origins, weekly, rng)[..., :steps]

    @cached_property
    def _patterns(self) -> dict[str, Pattern]:
        days, totals = self._panel.days, self._panel.totals
        if days is None:
            return {}
        return {group: Pattern.learn(days[row], totals[row]) for group, row in self._rows.items()}

    def _past_origins(self, row: int) -> Integers:
        last = self._panel.last[row]
        origins = np.flatnonzero(np.isfinite(self._panel.totals[row, :last]))[1:]
        return origins[origins >= last - skill_origins(self._step_days)]

    def _outcomes(self, group: str) -> Floats:
        """Past origins by steps."""
        row, steps, panel = self._rows[group], skill_steps(self._step_days), self._panel
        observed = panel.totals[row] if panel.days is None else panel.days[row].ravel()
        following = (self._past_origins(row)[:, None] + 1) * self._per_week + np.arange(steps)
        return np.append(observed, np.full(steps, np.nan))[following]

    @cached_property
    def _hindcasts(self) -> dict[str, Floats]:
        return {group: self._said_by_model(group) for group in self._rows}

    def _said_by_model(self, group: str) -> Floats:
        """What the model said at the past origins; NaN where it said nothing."""
        row, kept = self._rows[group], (self._past or {}).get(group, {})
        weeks_ago = self._panel.last[row] - self._past_origins(row)
        said = np.empty((len(weeks_ago), skill_steps(self._step_days), len(SKILL_LEVELS)))
        for index, date in enumerate(self._series[group].end - weeks_ago * self._panel.week_days):
            said[index] = kept.get(date, np.nan)
        return said

    def _past_forecasts(self, group: str) -> tuple[Integers, Floats, Floats]:
        """How many weeks ago each past origin was, what each member said then, and the outcomes."""
        row, steps, panel = self._rows[group], skill_steps(self._step_days), self._panel
        origins = self._past_origins(row)
        said = np.full((len(self._names), len(origins), steps, len(SKILL_LEVELS)), np.nan)
        for into, name in zip(said, self._names, strict=True):
            if name == MODEL:
                into[:] = self._hindcasts[group]
            elif panel.days is None:
                into[:] = self._members[name].quantiles(row, origins, SKILL_LEVELS).mT[:, :steps]
            elif len(origins):
                days = self._draw(name, group, origins, steps, _SKILL_DRAWS, Pattern.single_days)
                into[:] = np.sort(days.mT)[..., (SKILL_LEVELS * _SKILL_DRAWS).astype(int)]
        return panel.last[row] - origins, said, self._outcomes(group)

    def _rng(self, group: str, *purpose: object) -> Generator:
        key = "\0".join(map(str, (self._seed, self._series[group].end, group, *purpose)))
        return np.random.default_rng(int.from_bytes(hashlib.sha256(key.encode()).digest()))


def _apportioned(shares: list[float], total: int) -> Integers:
    """Whole numbers in these proportions that add up to `total`."""
    return np.diff(np.rint(np.cumsum([0, *shares]) / sum(shares) * total)).astype(np.int64)
