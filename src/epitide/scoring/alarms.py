"""MSE, ROC and AMOC: the chances of an outbreak against the outbreaks that are known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.data.messages import listing
from epitide.errors import InputError
from epitide.formatting import plural

POOLED = "(pooled)"


@dataclass(frozen=True)
class _Outbreak:
    chances: Floats
    delays: Floats
    """The days from its start to each of its dates, and then to the step after the last."""

    def first_alarms(self, thresholds: Floats) -> NDArray[np.intp]:
        """The position of the first date in alarm, or the number of dates if there is none."""
        return np.searchsorted(np.maximum.accumulate(self.chances), thresholds)


@dataclass(frozen=True)
class _Judged:
    chances: Floats
    is_outbreak: NDArray[np.bool_]
    outbreaks: list[_Outbreak]

    def curves(self) -> pd.DataFrame:
        thresholds = np.append(np.inf, np.unique(self.chances)[::-1])
        caught, delays = np.zeros((2, len(thresholds)))
        for outbreak in self.outbreaks:
            firsts = outbreak.first_alarms(thresholds)
            caught += firsts < len(outbreak.chances)
            delays += outbreak.delays[firsts]
        return pd.DataFrame(
            {
                "threshold": thresholds,
                "false_alarm_rate": _share_reaching(self.chances[~self.is_outbreak], thresholds),
                "sensitivity": _share_reaching(self.chances[self.is_outbreak], thresholds),
                "caught": caught / (len(self.outbreaks) or np.nan),
                "delay_days": delays / (len(self.outbreaks) or np.nan),
            }
        )

    def scores(self) -> dict[str, float]:
        curves = self.curves()
        return {
            "dates": len(self.chances),
            "outbreaks": len(self.outbreaks),
            "mse": float(np.mean((self.chances - self.is_outbreak) ** 2)),
            "auroc": float(np.trapezoid(curves["sensitivity"], curves["false_alarm_rate"])),
            "auamoc": float(np.trapezoid(curves["delay_days"], curves["false_alarm_rate"])),
        }


def score_chances(
    chances: pd.DataFrame, outbreaks: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Scores, curves and notes, from sorted `group,date,p_outbreak` and from `group,first,last`."""
    known = dict(list(outbreaks.groupby("group")))
    judged = {
        name: _judged(rows, known.get(name, outbreaks[:0]))
        for name, rows in chances.groupby("group")
    }
    pooled = _pooled(list(judged.values()))
    rows = [*judged.items(), *[(POOLED, pooled)] * (len(judged) > 1)]
    table = pd.DataFrame([{"group": name, **each.scores()} for name, each in rows])
    notes = []
    if strangers := [str(name) for name in known if name not in judged]:
        notes.append(f"There are outbreaks but no estimates for {listing(strangers)}.")
    if outside := outbreaks["group"].isin(list(judged)).sum() - len(pooled.outbreaks):
        notes.append(f"Left out: {plural(outside, 'outbreak')} outside the scored dates.")
    if table["auroc"].isna().any():
        notes.append("ROC and AMOC need dates both in and out of outbreaks, or they are empty.")
    return table, pooled.curves(), notes


def _judged(rows: pd.DataFrame, known: pd.DataFrame) -> _Judged:
    days, chances = _days(rows["date"]), rows["p_outbreak"].to_numpy(float)
    step = np.diff(days).min() if len(days) > 1 else 1
    is_outbreak, outbreaks = np.zeros(len(days), bool), []
    for first, last in zip(_days(known["first"]), _days(known["last"]), strict=True):
        inside = (days >= first) & (days <= last)
        if inside.any():
            is_outbreak |= inside
            delays = np.append(days[inside], days[inside][-1] + step) - days[inside][0]
            outbreaks.append(_Outbreak(chances[inside], delays))
        elif days[0] < first and last < days[-1]:
            raise InputError(
                f"The outbreak from {np.datetime64(int(first), 'D')} falls between two dates of "
                "the series. Give its first and last dates as the series dates them."
            )
    return _Judged(chances, is_outbreak, outbreaks)


def _pooled(parts: Sequence[_Judged]) -> _Judged:
    return _Judged(
        np.concatenate([part.chances for part in parts]),
        np.concatenate([part.is_outbreak for part in parts]),
        [outbreak for part in parts for outbreak in part.outbreaks],
    )


def _days(dates: pd.Series) -> Floats:
    return dates.to_numpy("M8[D]").astype(float)


def _share_reaching(chances: Floats, thresholds: Floats) -> Floats:
    return (len(chances) - np.searchsorted(np.sort(chances), thresholds)) / (len(chances) or np.nan)
