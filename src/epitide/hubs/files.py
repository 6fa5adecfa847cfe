"""A submission as a file: its name, its place in the hub, and its columns' types."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from epitide.data.messages import listing, quoted
from epitide.errors import InputError
from epitide.hubs.config import Hub, as_day
from epitide.hubs.rounds import Round

_MODEL_ID = r"[A-Za-z0-9_+]{1,100}-[A-Za-z0-9_+]{1,100}"
_FORMATS = ("csv", "parquet")


def require_model(hub: Hub, model_id: str) -> None:
    if not re.fullmatch(_MODEL_ID, model_id):
        raise InputError(
            f"--model-id {quoted(model_id)} must be TEAM-MODEL: two names of letters, digits and "
            "underscores, with one hyphen between them."
        )
    metadata = hub.folder / "model-metadata"
    names = {f"{model_id}.yml", f"{model_id}.yaml"}
    # Names are compared here, as the hub's file system heeds letter case and this one may not.
    if metadata.is_dir() and names.isdisjoint(path.name for path in metadata.glob("*")):
        raise InputError(
            f"The hub would reject a submission from {quoted(model_id)}, which has no file "
            f"{metadata / model_id}.yml. Give your own --model-id, or add that file as the hub "
            "describes. To write the forecast elsewhere, give --out."
        )


def model_of(hub: Hub, out: str | os.PathLike[str]) -> str | None:
    """The model whose folder in the hub this path is in, if any."""
    folder = Path(out).resolve().parent
    return folder.name if folder.parent == hub.output_folder.resolve() else None


def submission_path(
    hub: Hub, round_: Round, model_id: str, out: str | os.PathLike[str] | None = None
) -> Path:
    """`out` may choose among the hub's formats, but not another name.

    Without it, an earlier file for the round keeps its format.
    """
    formats = round_.rules.file_format or hub.file_formats
    names = [f"{round_.name}-{model_id}.{suffix}" for suffix in _FORMATS if suffix in formats]
    if not names:
        raise InputError(f"The hub takes only {listing(formats)}; epitide writes CSV and Parquet.")
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,40}", round_.name):
        raise InputError(f"The hub's round_id {quoted(round_.name)} cannot start a file's name.")
    if out is not None and Path(out).name not in names:
        raise InputError(f"The hub would reject the name of --out {out}. Call it {names[0]}.")
    paths = [hub.output_folder / model_id / name for name in names]
    if out is not None:
        return paths[0].with_name(Path(out).name)
    return next(filter(os.path.isfile, paths), paths[0])


def earlier_files(path: Path) -> list[Path]:
    """The model's files for the same round as this one, in any format."""
    if os.path.isfile(arrow := path.with_suffix(".arrow")):  # noqa: PTH113
        raise InputError(
            f"{arrow} is this model's file for the round, and a hub takes only one. epitide cannot "
            "read Arrow, so save it as CSV or Parquet, or move it out of the hub."
        )
    return list(filter(os.path.isfile, (path.with_suffix(f".{suffix}") for suffix in _FORMATS)))


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        try:
            path.unlink()
        except OSError as error:
            raise InputError(
                f"{path} cannot be removed: {error.strerror}. Delete it yourself, as the new file "
                "beside it takes its place and a hub rejects the two together."
            ) from None


def make_folder_for(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path.parent} cannot be made: {error.strerror}. Give --out.") from None


def typed(rows: pd.DataFrame, hub: Hub) -> pd.DataFrame:
    """A hub gives each column the simplest type that holds its values in all rounds."""
    tasks = [task for rules in hub.rounds for task in rules.tasks]
    outputs = [each for task in tasks for each in task.outputs.items()]
    kinds = {
        column: _simplest({_kind(text) for task in tasks for text in task.values(column).allowed})
        for column in rows.columns[:-3]
    }
    ids = {_kind(text) for _, output in outputs for text in output.ids.allowed}
    ids |= {output.samples.type for kind, output in outputs if kind == "sample"}
    kinds["output_type_id"] = _simplest(ids) if hub.id_type == "auto" else hub.id_type
    columns = {name: _converted(rows[name], kind) for name, kind in kinds.items()}
    are_whole = all(output.value.type == "integer" for _, output in outputs)
    if are_whole and rows["value"].abs().max() < 2**31:
        columns["value"] = rows["value"].astype("int32")
    return rows.assign(**columns)


def _kind(text: str) -> str:
    """A code such as 01 is no number."""
    if as_day(text):
        return "Date"
    if re.fullmatch(r"0|-?[1-9][0-9]{0,8}", text):
        return "integer"
    return "double" if re.fullmatch(r"-?[0-9]+\.[0-9]+|[0-9.]+e-[0-9]+", text) else "character"


def _simplest(kinds: set[str]) -> str:
    kinds = {"double"} if kinds == {"double", "integer"} else kinds
    return next(iter(kinds)) if len(kinds) == 1 else "character"


def _converted(texts: pd.Series, kind: str) -> pd.Series:
    cells = texts.mask(texts == "")
    try:
        if kind == "Date":
            return pd.to_datetime(cells, format="%Y-%m-%d")
        if kind in ("integer", "double"):
            return pd.to_numeric(cells).astype("Int32" if kind == "integer" else "float64")
    except (ValueError, TypeError):
        raise InputError(
            f"The hub's tasks.json says that {texts.name} is of type {kind}, but lists values that "
            "are not. Take a fresh copy from the hub."
        ) from None
    return cells
