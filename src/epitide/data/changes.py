"""What a newer file changed."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from epitide.data.messages import figure, listing
from epitide.data.records import DENOMINATOR, IMPORTED
from epitide.formatting import plural
from epitide.notes import Code, Note

_KEY = ["group", "stream", "date"]


@dataclass(frozen=True, eq=False)
class Changes:
    """False when the newer file held nothing new."""

    added: pd.DataFrame
    """`group,stream,date,value`: counts that were unknown before."""
    revised: pd.DataFrame
    """`group,stream,date,before,after`; `after` is NaN where a count is now unknown."""
    groups: tuple[str, ...]
    """Every group with anything new, even a report that left its counts as they were."""
    new_groups: tuple[str, ...]
    _remarks: tuple[Note, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.groups)

    def describe(self) -> tuple[str, ...]:
        said = tuple(note.line() for note in self._notes)
        return said if self else ("The data have not changed.", *said)

    @property
    def remarks(self) -> tuple[str, ...]:
        return tuple(note.line() for note in self._remarks)

    @property
    def _notes(self) -> tuple[Note, ...]:
        if not self:
            return tuple(note for note in self._remarks if note.is_doubt)
        notes = []
        if len(self.added):
            text = f"{plural(len(self.added), 'new value')}, {_dated(self.added)}."
            notes.append(Note(Code.NEW_DATA, text))
        if len(self.revised):
            notes.append(Note(Code.REVISED_DATA, self._revisions()))
        if self.new_groups:
            text = f"{plural(len(self.new_groups), 'new group')}: {listing(self.new_groups)}."
            notes.append(Note(Code.NEW_DATA, text))
        if not notes and all(note.code is not Code.REVISED_DATA for note in self._remarks):
            text = "There are new rows, but they leave every known count as it was."
            notes.append(Note(Code.NEW_DATA, text))
        return (*notes, *self._remarks)

    def _revisions(self) -> str:
        size = (self.revised["after"].fillna(0) - self.revised["before"]).abs()
        row = self.revised.iloc[int(size.to_numpy().argmax())]
        return (
            f"{plural(len(self.revised), 'revised value')}, {_dated(self.revised)}. The largest "
            f"change is in {row['stream']} for '{row['group']}' on {row['date']:%Y-%m-%d}, from "
            f"{figure(row['before'])} to {figure(row['after'])}."
        )


def differences(before: pd.DataFrame, after: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The added and the revised values between two tables of known counts."""
    before, after = before[[*_KEY, "value"]], after[[*_KEY, "value"]]
    both = before.rename(columns={"value": "before"}).merge(
        after.rename(columns={"value": "after"}), on=_KEY, how="outer"
    )
    new = both["before"].isna()
    added = both.loc[new, [*_KEY, "after"]].rename(columns={"after": "value"})
    revised = both[~new & (both["before"] != both["after"])]
    return added.reset_index(drop=True), revised.reset_index(drop=True)


def companion_notes(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[Note]:
    """Of changes to what goes with the counts, which alter a fit as much as they do."""
    for column, name in ((DENOMINATOR, "denominators"), (IMPORTED, "imported cases")):
        if column in before and column in after:
            both = before.merge(after, on=_KEY, suffixes=("", " now"))
            was, now = (both[each].fillna(-1) for each in (column, f"{column} now"))
            if len(changed := both[was != now]):
                text = f"Revised {name}: {plural(len(changed), 'value')}, {_dated(changed)}."
                yield Note(Code.REVISED_DATA, text)


def _dated(frame: pd.DataFrame) -> str:
    first, last = frame["date"].min(), frame["date"].max()
    return f"dated {first:%Y-%m-%d}" + (f" to {last:%Y-%m-%d}" if last > first else "")
