"""Everything a run has to show: what its tables, report and summary are made from."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from epitide.errors import InputError, suggestion
from epitide.notes import Note
from epitide.results.brief import SHORT_TABLES, Brief
from epitide.results.group import Group
from epitide.results.rows import Table
from epitide.results.situation import Situation
from epitide.results.units import Unit, common_noun
from epitide.results.writing import as_frame


@dataclass(frozen=True, eq=False)
class Findings:
    makers: Mapping[str, Callable[[], Group]]
    """For each group that was fitted. Thousands of groups are never all in memory at once."""
    briefs: Mapping[str, Brief]
    notes: tuple[Note, ...] = ()
    adjustments: pd.DataFrame | None = None
    """`group,stream,date,before,after,reason`."""
    settings: dict[str, str] = field(default_factory=dict)
    """The model, method, seed and so on, as they are to be displayed."""
    step_days: int = 1
    is_detection: bool = False

    def groups(self) -> Iterator[Group]:
        return (make() for make in self.makers.values())

    def shares(self, table: str) -> Iterator[tuple[str, Table]]:
        """Each group's name, and its share of a table."""
        if table in SHORT_TABLES:
            return ((name, brief.tables[table]) for name, brief in self.briefs.items())
        return ((group.name, group.table(table)) for group in self.groups())

    def group(self, name: str | None) -> Group:
        """The name may be left out if there is only one."""
        if name is None and len(self.makers) == 1:
            return next(self.groups())
        if name is not None and name in self.makers:
            return self.makers[name]()
        for note in self.notes:
            if note.is_failure and note.group == name:
                raise InputError(f"The group '{name}' could not be fitted: {note.text}")
        problem = "Say which group you mean." if name is None else f"The run has no group '{name}'."
        raise InputError(f"{problem} {suggestion(str(name or ''), self.makers)}")

    def is_doubtful(self, group: str) -> bool:
        """Whether a warning applies to it."""
        return group in self._doubted or None in self._doubted

    @cached_property
    def situations(self) -> dict[str, Situation]:
        return {name: brief.situation for name, brief in self.briefs.items()}

    @cached_property
    def units(self) -> dict[str, Unit]:
        """By stream."""
        return {s: unit for now in self.situations.values() for s, unit in now.units.items()}

    @property
    def noun(self) -> str:
        """What to call one of the data's values, whichever stream it is of."""
        return common_noun(self.units.values())

    @cached_property
    def flagged(self) -> pd.DataFrame:
        return as_frame("flagged", self.shares("flagged"))

    @cached_property
    def _doubted(self) -> set[str | None]:
        return {note.group for note in self.notes if note.is_doubt}
