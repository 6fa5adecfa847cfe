"""The calls that rest on a run's whole posterior paths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import pandas as pd

from epitide.api.checks import PredictiveCheck
from epitide.api.choosing import chosen
from epitide.data import Data
from epitide.errors import InputError
from epitide.notes import Note, Severity
from epitide.options.declaring import checked
from epitide.options.fitting import Options
from epitide.parallel.computing import Computing
from epitide.plan.plan import Plan
from epitide.report.notes import note_texts
from epitide.results.joint_paths import JointPaths, draws_table, joint_paths
from epitide.results.replicates import Replicates, replicates
from epitide.tracking.group import GroupFit

_MOST_PATH_STEPS = 2_000_000


def check_number(number: Any, steps: int) -> None:
    """`steps` is the length of one path of every group."""
    most = max(1, _MOST_PATH_STEPS // steps)
    if isinstance(number, bool) or not isinstance(number, Integral) or not 0 < int(number) <= most:
        raise InputError(
            f"--number {number}: give a whole number from 1 to {most:,}. More paths of these "
            "data would take too much memory; with several groups, take one at a time."
        )


@dataclass(frozen=True)
class Drawing:
    plan: Plan
    data: Data
    fits: Mapping[str, GroupFit]
    run_notes: Sequence[Note]
    progress: bool | None = None

    def paths(
        self, number: int, horizon: int | None, group: str | None, model: str | None = None
    ) -> Iterator[tuple[str, list[JointPaths]]]:
        """For that group, or for each that was fitted."""
        horizon = checked(Options, {"horizon": horizon}).horizon
        steps = self.plan.horizon(self.data.step_days) if horizon is None else horizon
        tracks = {
            name: fit.track for name, fit in self.fits.items() if fit.track and fit.assessment
        }
        if not tracks:
            raise InputError("No group could be fitted, so there is nothing to draw.")
        groups = list(tracks) if group is None else [chosen("group", group, tracks)]
        check_number(number, sum(tracks[name].end + steps for name in groups))
        self.plan.require_code()
        with Computing().showing("Drawing", self.progress) as bar:
            bar.expect({"paths": number * len(groups)})

            def on_path() -> None:
                bar.reach("paths", bar.done + 1)

            for name in groups:
                own = self.plan, self.data, name, tracks[name]
                yield name, joint_paths(*own, number, steps, model, on_path)

    def table(self, number: int, horizon: int | None, group: str | None) -> pd.DataFrame:
        parts, notes = {}, []
        for name, paths in self.paths(number, horizon, group):
            parts[name] = draws_table(name, paths, len(self.plan.models) > 1)
            notes += _notes(paths)
        notes += [note for note in self.run_notes if note.group in (None, *parts)]
        held = self.plan.covariate_notes(self.data, list(parts), horizon)
        table = pd.concat(parts.values(), ignore_index=True)
        doubts = note_texts(notes, Severity.WARNING, len(parts))
        table.attrs["warnings"] = list(dict.fromkeys([*doubts, *(note.text for note in held)]))
        return table

    def check(self, number: int, group: str | None) -> PredictiveCheck:
        streams, notes = list[Replicates](), list[Note]()
        for name, paths in self.paths(number, 0, group):
            drawn = [(each.simulator, each.variables) for each in paths]
            streams += replicates(name, self.data.series(name), drawn)
            notes += _notes(paths)
        warnings = note_texts(notes, Severity.WARNING, len({each.group for each in streams}))
        return PredictiveCheck("posterior", streams, warnings)


def _notes(paths: list[JointPaths]) -> list[Note]:
    return [note for each in paths for note in each.notes]
