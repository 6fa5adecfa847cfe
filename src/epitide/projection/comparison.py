"""Runs each group's scenarios beside its baseline, and compares them path by path."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.data import Data, Series
from epitide.data.measures import Measure
from epitide.data.names import without_stratum
from epitide.model.simulator import Simulator
from epitide.model.variables import Role, Variable
from epitide.notes import Code, Note
from epitide.plan.member import Member
from epitide.posterior.summaries import Sample, mixture, summarise
from epitide.prediction.predictor import Predictor
from epitide.projection.adjustable import has_unscaled_rt
from epitide.projection.levers import Levers
from epitide.projection.scenarios import BASELINE, Scenario
from epitide.store.lazy import fetch

_OF_STREAMS = (Role.REPORTED, Role.EXPECTED)


@dataclass(frozen=True)
class Outcome:
    """One stream under one scenario, over the whole horizon. Each field has a value for a path."""

    total: Floats
    peak: Floats
    """Of the expected figure. The highest of many noisy reports would overstate it."""
    peak_step: Floats


@dataclass(frozen=True)
class Comparison:
    """One group's. Its mappings are by scenario, the baseline first."""

    group: str
    series: Series
    dates: np.ndarray
    variables: list[Variable]
    projected: dict[str, Floats]
    """Steps by variables by summary columns."""
    added_up: list[Variable]
    averted: dict[str, Floats]
    """The same for the variables that are added up, and with no baseline."""
    outcomes: dict[str, dict[str, Outcome]]
    """Then by stream."""
    counted: set[str]
    """The streams whose total is a number of people, unlike that of a level or a rate."""
    notes: list[Note]


def compare(predictor: Predictor, data: Data, group: str, asked: Sequence[Scenario]) -> Comparison:
    scenarios, horizon = [Scenario(BASELINE), *asked], predictor.horizon(group)
    openings, track = predictor.starts(group), predictor.tracks[group]
    members = [opening[0] for opening in openings if opening]
    series = data.series(group)
    levers = [each and Levers.on(*each, group, series, horizon, asked) for each in openings]
    weights = fetch(track.trace.weights)[-1]

    def mixed(scenario: Scenario) -> Iterator[Sample]:
        paths = [own.samples(scenario) if own else None for own in levers]
        for _ in range(horizon):
            yield mixture([next(each) if each else None for each in paths], weights)

    variables = _shown(members, asked)
    added_up = [
        each
        for each in variables
        if each.role in _OF_STREAMS or without_stratum(each.name) == "infections"
    ]
    tallies = [_Tally(variables, added_up) for _ in scenarios]
    for samples in zip(*map(mixed, scenarios), strict=True):
        for tally, sample in zip(tallies, samples, strict=True):
            tally.add(sample, tallies[0])
    named = {scenario.name: tally for scenario, tally in zip(scenarios, tallies, strict=True)}
    return Comparison(
        group,
        series,
        series.dates(range(track.end, track.end + horizon)),
        variables,
        {name: np.array(tally.projected) for name, tally in named.items()},
        added_up,
        {each.name: np.array(named[each.name].averted) for each in asked},
        {name: tally.outcomes for name, tally in named.items()},
        _counted(members[0].simulator),
        [*_idle_notes(named, group), *_reach_notes(levers, asked, group)],
    )


class _Tally:
    """Keeps a step's summaries and not its draws, so that memory does not limit the horizon."""

    def __init__(self, variables: list[Variable], added_up: list[Variable]) -> None:
        self.variables, self.added_up = variables, added_up
        self.projected: list[Floats] = []
        self.averted: list[Floats] = []
        self.totals: dict[str, Floats] = {}
        self.outcomes: dict[str, Outcome] = {}

    def add(self, sample: Sample, baseline: "_Tally") -> None:
        """The baseline must have had this step already."""
        for name in (each.name for each in self.added_up):
            self.totals[name] = self.totals.get(name, 0) + sample[name]
        for name in (each.name for each in self.variables if each.role is Role.REPORTED):
            # A Python model need not give an expected figure.
            now = sample.get(Variable.of_stream(name, Role.EXPECTED).name, sample[name])
            before = self.outcomes.get(name, Outcome(now, now, np.zeros(len(now))))
            step = np.where(now > before.peak, len(self.projected), before.peak_step)
            self.outcomes[name] = Outcome(self.totals[name], np.maximum(now, before.peak), step)
        gaps = {name: baseline.totals[name] - total for name, total in self.totals.items()}
        self.projected.append(summarise(sample, self.variables))
        self.averted.append(summarise(gaps, self.added_up))


def _shown(members: Sequence[Member], scenarios: Sequence[Scenario]) -> list[Variable]:
    """Those that every model has, and that follow the scenarios."""
    is_scaled = any(c.transmission is not None for each in scenarios for c in each.changes)
    hides_rt = is_scaled and any(has_unscaled_rt(each.simulator.model) for each in members)
    return [
        variable
        for variable in members[0].simulator.reported
        if variable.is_listed
        and not (hides_rt and variable.needs_cases)
        and all(variable in member.simulator.reported for member in members)
    ]


def _counted(simulator: Simulator) -> set[str]:
    declared = simulator.model.declaration.streams.values()
    names = {
        name
        for name, stream, reading in zip(
            simulator.stream_names, declared, simulator.readings, strict=True
        )
        if stream.incidence is not None and reading.measure is Measure.COUNT
    }
    return names | set(map(without_stratum, names))


def _idle_notes(tallies: Mapping[str, _Tally], group: str) -> Iterator[Note]:
    for name, tally in tallies.items():
        if name != BASELINE and not np.any(tally.averted):
            yield Note(
                Code.SCENARIO_CHANGES_NOTHING,
                f"The scenario '{name}' changes no count on any path.",
                group,
                advice="If it was meant to, check that it differs from the fit, that the model "
                "reads what it changes after the start, and that --horizon is long enough.",
            )


def _reach_notes(
    levers: Sequence[Levers | None], scenarios: Sequence[Scenario], group: str
) -> Iterator[Note]:
    for scenario in scenarios:
        for change in scenario.changes:
            if any(own and own.has_rows_out_of_reach(change) for own in levers):
                yield Note(
                    Code.SCENARIO_ROWS_UNUSED,
                    f"The scenario '{scenario.name}' ({change.in_words()}) has covariates that "
                    "differ from the run's on other dates too, and those are not used.",
                    group,
                    advice="To revise the past, give them to epitide update.",
                )
