"""What is concluded from a finished track: the parameters' draws, and any doubts about the fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats
from epitide.data import Series
from epitide.formatting import day, listing
from epitide.inference.prior_conflict import prior_warnings
from epitide.inference.reliability import mode_warnings
from epitide.inference.weights import stratified
from epitide.model.timeline import Fact, Timeline
from epitide.model.variables import Role
from epitide.notes import Code, Note
from epitide.plan.member import Member
from epitide.posterior.summaries import COLUMNS
from epitide.tracking.trace import DIAGNOSTICS, Trace
from epitide.tracking.track import Track

PARAMETER_DRAWS = 1000
FEWEST_CASES, INFORMING_DAYS = 12, 28
"""Rt is informed on a date when this many cases were counted in this many days up to it."""

NOTABLE_CHANCE = 0.2
"""From this chance on, a reader is told of another explanation of the newest counts."""

_JUDGED_STEPS = 28
_MOST_MISSED = 0.3
_WIDEST_RT = 3.5
"""The ratio of a 95% interval's ends. The default model's prior has about 7."""
_RECENT_DAYS = 14
_LONGEST_MONTH_DAYS = 35

EVEN_NORMALS = np.vectorize(NormalDist().inv_cdf)(
    (np.arange(PARAMETER_DRAWS) + 0.5) / PARAMETER_DRAWS
)


@dataclass(frozen=True)
class Assessment:
    streams: list[str]
    """The models' streams, by the data's names for them."""
    informed: NDArray[np.bool_]
    """For each step: whether there were enough cases to tell Rt."""
    prior: dict[str, dict[str, Floats]]
    """By model and parameter."""
    posterior: dict[str, dict[str, Floats]]
    notes: list[Note]


def assess(track: Track, members: Sequence[Member], series: Series) -> Assessment:
    prior, posterior, warnings = {}, {}, []
    for index, (member, state) in enumerate(zip(members, track.states(members), strict=True)):
        simulator = member.simulator
        prior[member.name] = {
            name: track.trace.shortened(each.from_normal(EVEN_NORMALS))
            for name, each in simulator.priors.items()
        }
        if state is None:
            warnings.append(
                Note(
                    Code.MODEL_DROPPED,
                    "A model has dropped out of the average.",
                    advice=track.deaths[member.name].message,
                )
            )
            posterior[member.name] = dict.fromkeys(simulator.priors, np.empty(0))
            continue
        positions, weights = member.method.posterior(state)
        thetas = simulator.thetas(
            positions[stratified(weights, PARAMETER_DRAWS, member.key.child("posterior"))]
        )
        posterior[member.name] = dict(zip(simulator.priors, thetas.T, strict=True))
        diagnostics = dict(zip(DIAGNOSTICS, track.trace.diagnostics[:, index].T, strict=True))
        doubts = member.method.warnings(state, diagnostics)
        doubts += prior_warnings(simulator.priors, positions, weights)
        if not member.is_light:  # Its cloud is kept normal.
            doubts += mode_warnings(simulator.priors, positions, weights)
        whose = f"Model {member.name}: " if len(members) > 1 else ""
        warnings += [doubt.led_by(whose) for doubt in doubts]
    informed = informed_steps(members)
    recent_breaks, old_breaks = _breaks(track.trace, members[0], informed)
    warnings += _misfits(track.trace, members[0], series) + recent_breaks
    warnings += _lull(track.trace, members[0].simulator.timeline)
    if informed[-1] and any(member.simulator.model.declaration.walks for member in members):
        warnings += _vague_rt(track.trace)
    assumptions = _unobserved(members) + _full_reporting(members) + old_breaks
    streams = list(dict.fromkeys(name for m in members for name in m.simulator.stream_names))
    return Assessment(streams, informed, prior, posterior, assumptions + warnings)


def informed_steps(members: Sequence[Member]) -> NDArray[np.bool_]:
    timeline = members[0].simulator.timeline
    lows = timeline.facts(Fact.LOW)
    totals = np.nansum(np.where(np.isnan(lows), timeline.counts, lows), axis=1).cumsum()
    # Where transmission cannot change, old cases inform today's Rt as well as recent ones do.
    if any(member.simulator.wanders for member in members):
        # A month's total informs until the next is due.
        longest = int(timeline.facts(Fact.PERIODS).max()) * timeline.step_days
        span = min(max(INFORMING_DAYS, longest), _LONGEST_MONTH_DAYS) // timeline.step_days
        totals = totals - np.pad(totals, (span, 0))[: len(totals)]
    return totals >= FEWEST_CASES


def _misfits(trace: Trace, member: Member, series: Series) -> list[Note]:
    """A filtered interval has seen its count, so it should nearly always hold it."""
    timeline, found = member.simulator.timeline, []
    for stream, plain in zip(member.simulator.stream_names, timeline.plain_counts.T, strict=True):
        if stream not in series.streams:
            continue
        steps = np.flatnonzero(np.isfinite(plain))[-_JUDGED_STEPS:]
        place = series.streams.index(stream)
        # The estimates are in the user's unit, which the timeline's counts may not be.
        counts, plural = series.counts[:, place], series.measures[place].plural
        fitted = trace.estimates["filtered"][steps, 0, trace.column(Role.REPORTED, stream)]
        low, high = (fitted[:, COLUMNS.index(column)] for column in ("q0.025", "q0.975"))
        missed = (counts[steps] < low) | (counts[steps] > high)
        lately = len(steps) >= 3 and missed[-3:].all()
        if lately or missed.sum() > max(3, _MOST_MISSED * len(steps)):
            how_many = (
                "each of the last 3" if lately else f"{missed.sum()} of the last {len(steps)}"
            )
            found.append(
                Note(
                    Code.POOR_FIT,
                    f"The model does not follow the data: {how_many} {plural} of {stream} lie "
                    "outside its 95% interval.",
                    advice="Check for a change in reporting (then fit --from that date), or try "
                    "another --model.",
                )
            )
    return found


def _vague_rt(trace: Trace) -> list[Note]:
    if (column := trace.column(Role.RT)) is None:
        return []
    latest = trace.estimates["filtered"][-1, 0, column]
    low, high = (latest[COLUMNS.index(column)] for column in ("q0.025", "q0.975"))
    if high <= _WIDEST_RT * low or high < 1 or low > 1:
        return []
    return [
        Note(
            Code.RT_BARELY_INFORMED,
            f"The latest Rt is barely informed by the counts: its interval, {low:.2f} to "
            f"{high:.2f}, owes much to the model's prior. There are too few recent counts or "
            "cases to say more.",
        )
    ]


def _breaks(
    trace: Trace, member: Member, informed: NDArray[np.bool_]
) -> tuple[list[Note], list[Note]]:
    """Jumps that the default model kept out of Rt: a warning of recent ones, a note of the rest."""
    if (column := trace.column(Role.BREAK)) is None:
        return [], []
    timeline = member.simulator.timeline
    chances = trace.estimates["smoothed"][:, 0, column, COLUMNS.index("mean")]
    steps = np.flatnonzero((chances[1:] > 0.5) & informed[:-1]) + 1
    steps = steps[np.diff(steps, prepend=-np.inf) * timeline.step_days > 7]
    is_recent = (len(chances) - 1 - steps) * timeline.step_days <= _RECENT_DAYS

    def in_words(
        code: Code, chosen: NDArray[np.intp], risk: str = "", advice: str = ""
    ) -> list[Note]:
        dates = listing([day(timeline.date(step)) for step in chosen]) if chosen.size else ""
        text = (
            f"The level of counts jumped around {dates}. That was taken as a change in reporting "
            f"or a cluster from outside, and kept out of Rt.{risk}"
        )
        return [Note(code, text, advice=advice)] if dates else []

    risk, advice = " If it was transmission, Rt misses it:", "compare with --set breaks=0."
    recent = in_words(Code.RECENT_BREAK, steps[is_recent], risk, advice)
    return recent, in_words(Code.EARLIER_BREAK, steps[~is_recent])


def _lull(trace: Trace, timeline: Timeline) -> list[Note]:
    """A new fall that began as a lull might is trusted only once it has lasted a week."""
    lull, growth = trace.column(Role.LULL), trace.column(Role.GROWING)
    if lull is None or growth is None:
        return []
    week = max(7 // timeline.step_days - 2, 1)
    chances, growing = trace.estimates["filtered"][-week - 2 :, 0, [lull, growth], 0].T
    hinted = chances > NOTABLE_CHANCE / 2
    is_new = hinted[-week:].any() and not hinted[:-week].any()
    is_new_fall = is_new and growing[-1] < 0.25 < growing.max()
    has_fallen = (timeline.counts[-1] < timeline.counts[-week - 1 :]).any()
    if not (has_fallen and (is_new_fall or chances[-1] > NOTABLE_CHANCE)):
        return []
    text = (
        "The newest counts have fallen suddenly. That may be late reports or a holiday, so the "
        "trend and the forecast give them less weight."
    )
    advice = (
        "If they are still filling up, give --incomplete K, --vintage or --report-date; for a "
        "holiday, give --holidays."
    )
    return [Note(Code.REPORTING_LULL, text, advice=advice)]


def _full_reporting(members: Sequence[Member]) -> list[Note]:
    return [
        Note(
            Code.FULL_REPORTING,
            f"The model {member.name} takes every case to be counted, which sets how fast the "
            "susceptibles are depleted.",
            advice="If only a share is counted, give that share or a prior for it: --set "
            "reporting=0.3.",
        )
        for member in members
        if (model := member.simulator.model).declaration.compartments
        and model.parameters.get("reporting") == 1
        and "reporting" not in dict(model.changes)
    ]


def _unobserved(members: Sequence[Member]) -> list[Note]:
    return [
        Note(
            Code.UNOBSERVED_STREAM,
            f"The data have no counts for the stream '{stream}' of the model {member.name}.",
        )
        for member in members
        for stream, counts in zip(
            member.simulator.stream_names, member.simulator.timeline.counts.T, strict=True
        )
        if np.isnan(counts).all()
    ]
