"""Alarms: the dates on which, judged at the time, the chance of an outbreak was high enough."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from epitide import formatting as say
from epitide.notes import Code, Note
from epitide.results.by_group import AT_THE_TIME, ENDEMIC
from epitide.results.findings import Findings

_WEEK, _LATELY, _YEAR = (pd.Timedelta(days=days) for days in (7, 56, 365))


def chances(estimates: pd.DataFrame, kinds: tuple[str, ...] = AT_THE_TIME) -> pd.DataFrame:
    """`group,date,p_outbreak`, each date from the first of these kinds that has it."""
    rows = estimates[(estimates["variable"] == "p_outbreak") & estimates["mean"].notna()]
    best = pd.concat([rows[rows["kind"] == kind] for kind in kinds])
    best = best.drop_duplicates(["group", "date"]).sort_values(["group", "date"], ignore_index=True)
    return best[["group", "date", "mean"]].rename(columns={"mean": "p_outbreak"})


def with_alarms(findings: Findings, threshold: float | None) -> Findings:
    """Only a run made by `detect` has a threshold."""
    if threshold is None:
        return findings
    estimates = findings.estimates
    # A count that arrived after the newest date must not wait for another date to raise its alarm.
    newest = chances(estimates, ("filtered",)).groupby("group").tail(1)
    table = pd.concat([chances(estimates), newest])
    alarms = table[table["p_outbreak"] >= threshold].drop_duplicates(["group", "date"])
    alarms = alarms.sort_values(["group", "date"], ignore_index=True)
    notes = (*findings.notes, *_endemic_notes(estimates))
    return replace(findings, alarms=alarms, threshold=threshold, notes=notes)


def _endemic_notes(estimates: pd.DataFrame) -> Iterator[Note]:
    rows = estimates[(estimates["variable"] == ENDEMIC) & (estimates["kind"] == "filtered")]
    for group, own in rows.groupby("group"):
        dates = own["date"]
        yield from (Note(Code.ENDEMIC_RISE, text, str(group)) for text in _absorbed_rise(own))
        text = (
            "An outbreak is an excess over the endemic level, as learned from earlier counts. "
            "A backlog or a rise in testing looks the same."
        )
        yield Note(Code.ENDEMIC_LEVEL, text, str(group))
        if dates.max() - dates.min() < _YEAR:
            text = (
                "With under a year of counts the seasons are not yet known: a steep seasonal rise "
                "may raise an alarm, and an outbreak under way from the start may not."
            )
            yield Note(Code.SEASONS_UNKNOWN, text, str(group))


def _absorbed_rise(levels: pd.DataFrame) -> Iterator[str]:
    """A smooth epidemic, such as one that the series starts in, can pass for the endemic level."""
    dates, now = levels["date"], levels.iloc[-1]
    known = dates.min() + _WEEK
    earlier = levels[dates.between(known, max(known, now["date"] - _LATELY))]
    if len(earlier) and now["q0.025"] > 2 * (highest := earlier["q0.5"].max()):
        yield (
            f"The endemic level has risen to {say.number(now['q0.5'], 2)}, from at most "
            f"{say.number(highest, 2)} up to {say.day(earlier['date'].to_numpy()[-1])}. The model "
            "takes this rise for normal and raises no alarm for it, but it may be an epidemic. "
            "Give earlier, quieter counts too, or measure the growth with 'epitide fit'."
        )
