"""The date that a hub's horizon 0 stands for, which only its submissions show.

It is the round's date in most hubs, but RespiCast's rounds are on Wednesdays and its horizon 0 is
the week that ended ten days before.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from epitide.data.messages import listing, quoted
from epitide.data.reading.parquet import parquet_frame
from epitide.data.reading.sizes import check_bytes
from epitide.errors import EpitideError, InputError
from epitide.formatting import plural
from epitide.hubs.config import DATE_COLUMNS, Hub, Target, as_day
from epitide.scoring.folders import tables_in
from epitide.table_files import is_parquet

_FILES_TRIED = 3
"""Of each model, from its latest."""
_FEW_MODELS = 2
"""One may be mistaken, and the other ours, which followed it."""


def as_horizon(text: str) -> int | None:
    digits = text.removeprefix("-")
    return int(text) if digits.isascii() and digits.isdigit() and len(digits) < 4 else None


def days_to_horizon_zero(
    hub: Hub, column: str, target: Target, step_days: int, warnings: list[str]
) -> int:
    """From a round's date, as most of the hub's models have it."""
    models: dict[int, list[str]] = {}
    for model, days in _shown_by_models(hub, column, target, step_days):
        models.setdefault(days, []).append(model)
    if not models:
        return 0
    ranked = sorted(models, key=lambda days: (-len(models[days]), abs(days), days))
    chosen, name = ranked[0], quoted(target.name)
    sides = "; ".join(f"{_when(days)} for {listing(models[days], 3)}" for days in ranked)
    if len(ranked) > 1:
        is_tied = len(models[chosen]) == len(models[ranked[1]])
        found = f"The models in {hub.output_folder} disagree on horizon 0 of {name}. It is {sides}."
        if is_tied and chosen:
            raise InputError(f"{found} Take the files with the wrong dates out of your copy.")
        rule = "is the usual rule" if is_tied else "most of them have"
        warnings.append(f"{found} This forecast has it {_when(chosen)}, which {rule}.")
    elif chosen and chosen % step_days == 0 and len(models[chosen]) <= _FEW_MODELS:
        warnings.append(
            f"Horizon 0 of {name} is {sides}, and no other model in {hub.output_folder} shows it. "
            "This forecast does the same, so check the dates against the hub's instructions."
        )
    return chosen


def _when(days: int) -> str:
    side = "before" if days < 0 else "after"
    return f"{plural(abs(days), 'day')} {side} the round's date" if days else "on the round's date"


def _shown_by_models(
    hub: Hub, column: str, target: Target, step_days: int
) -> Iterator[tuple[str, int]]:
    """Each model has one say, by its latest file that has the target and agrees with itself."""
    files: dict[str, list[Path]] = {}
    for path in tables_in(hub.output_folder, nested=True):
        files.setdefault(path.relative_to(hub.output_folder).parts[0], []).append(path)
    for model, paths in files.items():
        for path in sorted(paths, key=lambda path: path.name, reverse=True)[:_FILES_TRIED]:
            # Another team's file is no reason to stop.
            with suppress(EpitideError, OSError, ValueError, KeyError, TypeError):
                if len(offsets := set(_offsets(path, column, target, step_days))) == 1:
                    yield model, offsets.pop()
                    break


def _offsets(path: Path, column: str, target: Target, step_days: int) -> Iterator[int]:
    cells = _distinct_cells(path, {column, "horizon", *DATE_COLUMNS, *(target.keys or {})})
    for key, value in (target.keys or {}).items():
        cells = cells[cells[key] == value]
    date = next((name for name in DATE_COLUMNS if name in cells), DATE_COLUMNS[0])
    for origin, end, horizon in cells[[column, date, "horizon"]].to_numpy():
        first, last, steps = as_day(origin), as_day(end), as_horizon(horizon.removesuffix(".0"))
        if first and last and steps is not None:
            yield (last - first).days - steps * step_days


def _distinct_cells(path: Path, names: set[str]) -> pd.DataFrame:
    """As text. A hub has scores of models, and `read_table` would take ten times as long."""
    check_bytes(path.stat().st_size, str(path))
    if is_parquet(path):
        cells = parquet_frame(path.read_bytes(), str(path)).filter(items=sorted(names))
    else:
        cells = pd.read_csv(path, usecols=names.__contains__, dtype=str)
    return cells.drop_duplicates().astype(str).fillna("")
