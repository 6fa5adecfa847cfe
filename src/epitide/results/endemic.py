"""What raises no alarm but must still be told: an ordinary season, and a rise that has lasted."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epitide import formatting as say
from epitide.arrays import Floats
from epitide.data.measures import Measure, unit_of
from epitide.model.yearly_epidemics import YEAR, YearlyEpidemics, weekly_means
from epitide.notes import Code, Note
from epitide.results.group import ENDEMIC, Group
from epitide.results.rows import Rows

_QUARTER, _YEAR = 91, 364
_YEARS_COMPARED = 5
_NOTABLE_RISE = 1.5
_WEEK, _LATELY = (np.timedelta64(days, "D") for days in (7, 56))


@dataclass(frozen=True)
class Season:
    """The yearly epidemic that is under way. Its figures are weekly."""

    began: np.datetime64
    threshold: float
    peak: float
    """So far."""
    earlier_peaks: tuple[float, ...]

    @property
    def rank(self) -> int:
        return 1 + sum(other > self.peak for other in self.earlier_peaks)

    def text(self, step_days: int) -> str:
        low, high = (say.number(end(self.earlier_peaks)) for end in (min, max))
        others = f"others peaked at {low} to" if len(self.earlier_peaks) > 1 else "other peaked at"
        place = "is the highest" if self.rank == 1 else f"ranks number {self.rank}"
        return (
            f"The season began {say.during(self.began, step_days)}, when the weekly figure passed "
            f"{say.number(self.threshold, 2)}. Its peak so far, {say.number(self.peak, 4)}, "
            f"{place} of {len(self.earlier_peaks) + 1} seasons; the {others} {high}."
        )


@dataclass(frozen=True)
class Rise:
    """Of the endemic level, for one step and the latest denominator."""

    now: float
    before: float
    until: np.datetime64 | None = None
    """If given, `before` is the highest level up to then, and not that of earlier years."""

    @property
    def change(self) -> str:
        """As in "the level has doubled"."""
        factor = self.now / self.before
        if factor < 1.75:
            return f"risen by {100 * round(factor - 1, 1):.0f}%"
        words = {2: "doubled", 3: "tripled"}
        return words.get(round(factor), f"risen {say.number(round(factor), 2)}-fold")

    def note(self, group: str) -> Note:
        now, before = say.number(self.now, 2), say.number(self.before, 2)
        if self.until is None:
            return Note(
                Code.ENDEMIC_RISE,
                f"The endemic level has {self.change}: it was about {now} over the last 13 weeks, "
                f"against {before} at this time of earlier years. A slow or lasting rise raises no "
                "alarm. It may be more disease, or more testing or reporting.",
                group,
            )
        return Note(
            Code.ENDEMIC_RISE,
            f"The endemic level has risen to {now}, from at most {before} up to "
            f"{say.day(self.until)}. The model takes this rise for normal and raises no alarm for "
            "it, but it may be an epidemic.",
            group,
            advice="Give earlier, quieter counts too, or measure the growth with 'epitide fit'.",
        )


def endemic_notes(group: Group, season: Season | None, rise: Rise | None) -> Iterator[Note]:
    levels = group.estimate(ENDEMIC, "filtered")
    if not levels:
        return
    if rise:
        yield rise.note(group.name)
    if season:
        yield Note(Code.SEASON, season.text(group.step_days), group.name)
    alike = "" if group.rows("denominators", group.streams[0]) else " or a rise in testing"
    text = (
        "An outbreak is an excess over the endemic level, as learned from earlier counts. "
        f"A backlog{alike} looks the same."
    )
    yield Note(Code.ENDEMIC_LEVEL, text, group.name)
    if (levels.dates[-1] - levels.dates[0]).astype(int) <= _YEAR:
        text = (
            "With under a year of counts the seasons are not yet known: a steep seasonal rise "
            "may raise an alarm, and an outbreak under way from the start may not."
        )
        yield Note(Code.SEASONS_UNKNOWN, text, group.name)


def season_and_rise(group: Group) -> tuple[Season | None, Rise | None]:
    """While a yearly epidemic may be under way, a high level is no sign of a lasting rise."""
    counts, levels = group.rows("observed", group.streams[0]), group.estimate(ENDEMIC, "filtered")
    if not counts or not levels:
        return None, None
    weekly = _weekly(group, counts)
    unit = 1 if _measure(group) is Measure.COUNT else unit_of(weekly)
    seasons = YearlyEpidemics.in_(weekly / unit)
    if seasons and seasons.is_due(len(weekly) - 1.0 - np.arange(_QUARTER // 7)).any():
        return _season(weekly, seasons, unit * seasons.threshold, counts.dates[-1]), None
    scale = _scale(group, levels.dates)
    levels = Rows(levels.dates, levels.columns, levels.values / scale[:, None]).known("mean")
    return None, (_over_years(levels) or _of_late(levels)) if levels else None


def _measure(group: Group) -> Measure:
    return group.unit(group.streams[0]).measure


def _weekly(group: Group, counts: Rows) -> Floats:
    """The weeks are counted back from the newest date."""
    step = group.step_days
    weeks = (int((counts.dates[-1] - counts.dates[0]).astype(int)) + step) // 7
    dates = counts.dates[-1] - np.arange(0, 7 * weeks, step)[::-1]
    means = weekly_means(counts.on(dates, "value") / _scale(group, dates), step)
    return means * (7 / step if _measure(group).adds_up else 1)


def _season(
    weekly: Floats, seasons: YearlyEpidemics, threshold: float, newest: np.datetime64
) -> Season | None:
    """It begins with two weeks above the threshold, and ends with two below."""
    known = np.flatnonzero(np.isfinite(weekly))
    above = weekly[known] > threshold
    lulls = np.flatnonzero(~above[1:] & ~above[:-1])
    starts = np.flatnonzero(above[1:] & above[:-1])
    starts = known[starts[starts > lulls.max(initial=-1)]]
    if not len(starts):
        return None
    # A mild year counts among the earlier seasons too, though it had no epidemic to speak of.
    due = known[seasons.is_due(known)]
    years = np.rint((np.append(due, len(weekly) - 1) - seasons.earlier[-1].peak) / YEAR)
    each = [due[years[:-1] == year] for year in np.unique(years[years < years[-1]])]
    earlier = [own for own in each if 2 * len(own) > max(map(len, each)) and own[0] < starts[0]]
    first = max([starts[0], *(own[-1] + 1 for own in earlier)])
    # A rise that lies wholly between seasons is an outbreak like any other.
    if not earlier or first > due[-1]:
        return None
    return Season(
        newest - 7 * (len(weekly) - 1 - int(first)),
        threshold,
        float(np.nanmax(weekly[first:])),
        tuple(float(weekly[own].max()) for own in earlier),
    )


def _scale(group: Group, dates: np.ndarray) -> Floats:
    """A count's denominator over the latest one, so that more tests are not taken for a rise."""
    out_of = group.rows("denominators", group.streams[0])
    if not out_of or _measure(group).is_share:
        return np.ones(len(dates))
    return out_of.on(dates, "value") / out_of["value"][-1]


def _over_years(levels: Rows) -> Rise | None:
    """The last quarter against the same weeks of earlier years.

    It must be the highest of them, so that the return from a dip is no rise.
    """
    years, days = np.divmod((levels.dates[-1] - levels.dates).astype(int), _YEAR)
    # The level is not yet known in the first weeks.
    used = (days < _QUARTER) & (levels.dates >= levels.dates[0] + 4 * _WEEK)
    quarters = [levels.where(used & (years == year)) for year in range(_YEARS_COMPARED + 1)]
    now, earlier = quarters[0], list(filter(None, quarters[1:]))
    if not now or not earlier:
        return None
    level, past = now["q0.5"].mean(), [each["q0.5"].mean() for each in earlier]
    before, upper = np.median(past), np.median([each["q0.975"].mean() for each in earlier])
    is_sure = now["q0.025"].mean() > upper and level >= max(past)
    return (
        Rise(float(level), float(before)) if is_sure and level >= _NOTABLE_RISE * before else None
    )


def _of_late(levels: Rows) -> Rise | None:
    """A smooth epidemic, such as one that the series starts in, can pass for the endemic level."""
    dates = levels.dates
    known = dates[0] + _WEEK
    earlier = levels.where((known <= dates) & (dates <= max(known, dates[-1] - _LATELY)))
    if earlier and levels["q0.025"][-1] > 2 * (highest := earlier["q0.5"].max()):
        return Rise(levels["q0.5"][-1], highest, earlier.dates[-1])
    return None
