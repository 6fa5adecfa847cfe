"""What whole paths say beyond single dates: the season's peak, and the categories of change."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epitide.arrays import Floats
from epitide.data import Data, Series
from epitide.data.measures import Measure
from epitide.data.periods import LONG
from epitide.forecasting.ensemble import DRAWS
from epitide.forecasting.rate_change import WEEKS_AHEAD, category_chances
from epitide.forecasting.season import Peak, continued, season_middle, season_weeks
from epitide.forecasting.weights import skill_steps
from epitide.keys import Key
from epitide.model.filling import has_season
from epitide.model.seasons import own_seasons
from epitide.nowcasting import eventual_counts
from epitide.options.diseases import may_be_influenza
from epitide.plan.plan import Plan
from epitide.prediction.predictor import Prediction, Predictor

_DRAWS_FOR_THE_REPORT = 512
_A_SUNDAY = np.datetime64("1970-01-04")
_CORE_DAYS, _MOST_UNSEEN_WEEKS = 91, 3
"""With more weeks missing this near the season's middle, the peak may have passed unseen."""


@dataclass(frozen=True)
class Outlook:
    """Of one stream. Each part is None where it cannot be given."""

    peak: Peak | None = None
    changes: Floats | None = None
    """Weeks after the last by FluSight's categories."""
    lacks_population: bool = False
    """Whether that is all that `changes` needed."""


def has_categories(data: Data, stream: str) -> bool:
    is_weekly = data.step_days == 7 and data.options.period_of(stream) not in LONG
    return is_weekly and data.measures[stream] is Measure.COUNT


@dataclass(frozen=True)
class Outlooks:
    """Of one group's prediction, which must reach at least a step ahead."""

    plan: Plan
    data: Data
    predictor: Predictor
    group: str
    prediction: Prediction

    def for_the_report(self) -> dict[str, Outlook]:
        found, streams = {}, self._series.streams
        is_flusight = len(streams) == 1 and may_be_influenza(self.plan.options.disease)
        for stream in streams:
            peak = self.peak(stream, draws=_DRAWS_FOR_THE_REPORT)
            is_suited = is_flusight and has_categories(self.data, stream)
            changes = self.changes(stream, self._last_date) if is_suited else None
            if peak or changes is not None:
                lacks = is_suited and not self.predictor.population(self.group)
                found[stream] = Outlook(peak, changes, lacks)
        return found

    def changes(self, stream: str, baseline: np.datetime64) -> Floats | None:
        """The weeks after the baseline by categories; None with no population or no baseline."""
        if not (population := self.predictor.population(self.group)):
            return None
        ahead, first = self.prediction.ahead[stream], self._horizon_of(baseline)
        paths = np.hstack(
            [self._past(stream, 1 - first, len(ahead)), ahead[:, max(first - 1, 0) :]]
        )
        paths = paths[:, : 1 + WEEKS_AHEAD].round()
        if paths.shape[1] < 2 or np.isnan(paths).any():
            return None
        return category_chances(paths, population)

    def peak(self, stream: str, weeks: np.ndarray | None = None, draws: int = DRAWS) -> Peak | None:
        season = self.season_paths(stream, weeks, draws)
        return season and self.peak_of(*season)

    def peak_of(self, weeks: np.ndarray, paths: Floats) -> Peak:
        return Peak.of(weeks, paths, self._key("peak").generator())

    def season_paths(
        self, stream: str, weeks: np.ndarray | None = None, draws: int = DRAWS
    ) -> tuple[np.ndarray, Floats] | None:
        """The weeks with these last days, or those of the present season; and draws by them.

        None where there is no season to go by, or too much of it has no figures.
        """
        if (middle := self._season_middle(stream)) is None:
            return None
        if weeks is None:
            weeks = season_weeks(middle, self._last_date if self.data.step_days == 7 else _A_SUNDAY)
        per_week, measure = 7 // self.data.step_days, self.data.measures[stream]
        first, last = self._horizon_of(weeks[0]) - per_week + 1, self._horizon_of(weeks[-1])
        paths = np.hstack([self._past(stream, 1 - first, draws), self._ahead(stream, last, draws)])
        paths = paths[:, max(first - 1, 0) :][:, : per_week * len(weeks)]
        weekly = paths.reshape(draws, -1, per_week).sum(-1) / (1 if measure.adds_up else per_week)
        unseen, in_core = np.isnan(weekly[0]), np.abs((weeks - middle).astype(int)) <= _CORE_DAYS
        if unseen.all() or (unseen & in_core).sum() > _MOST_UNSEEN_WEEKS:
            return None
        return weeks, weekly.round() if measure is Measure.COUNT else weekly

    def _season_middle(self, stream: str) -> np.datetime64 | None:
        is_periodic = self.data.options.period_of(stream) in LONG
        if is_periodic or not all(map(has_season, self.plan.models.values())):
            return None
        series = self._series
        sources = own_seasons(series.dates().astype(float), series.own_counts(stream))
        sources += self.plan.seasons(self.group, self._last_date)
        return season_middle(sources, self._last_date) if sources else None

    def _ahead(self, stream: str, steps: int, draws: int) -> Floats:
        if steps < 1:
            return np.empty((draws, 0))
        measure, step_days = self.data.measures[stream], self.data.step_days
        # The regressions are judged, and so trusted, only this far.
        forecast = self.prediction.ahead[stream][:, : skill_steps(step_days)]
        modelled = self.predictor.far_paths(self.group, self.prediction, steps, draws)[stream].T
        least = 1 if measure is Measure.COUNT else forecast.mean() / 100 + 1e-300
        paths = continued(forecast, modelled.clip(0), 7 // step_days, least)
        return paths.clip(max=self.predictor.ceiling(self.group, measure))

    def _past(self, stream: str, steps: int, draws: int) -> Floats:
        if steps < 1:
            return np.empty((draws, 0))
        return eventual_counts(self.data, self.group, steps, draws, self._key("past"))[stream]

    def _horizon_of(self, date: np.datetime64) -> int:
        return int((date - self._last_date).astype(int)) // self.data.step_days

    def _key(self, purpose: str) -> Key:
        return Key(self.plan.options.seed).child(self.group, "outlook", purpose)

    @cached_property
    def _series(self) -> Series:
        return self.data.series(self.group)

    @cached_property
    def _last_date(self) -> np.datetime64:
        return self._series.dates()[-1]
