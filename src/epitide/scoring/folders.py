"""Finds the forecasts and the target data in a folder, such as a hub's."""

from pathlib import Path

from epitide.data.messages import listing
from epitide.errors import InputError
from epitide.formatting import plural
from epitide.notes import Code, Note

MODEL_OUTPUT = "model-output"
_SUFFIXES = (".csv", ".parquet")
_TARGET_NAMES = ("oracle-output", "time-series")


def forecast_files(folder: Path, notes: list[Note]) -> list[tuple[str, Path]]:
    """Each file with its model's name, which is empty unless the models have a folder each."""
    if (folder / MODEL_OUTPUT).is_dir():
        folder = folder / MODEL_OUTPUT
    models = [path for path in _entries(folder) if path.is_dir()]
    named = [(model.name, path) for model in models for path in _forecasts_in(model)]
    own = [("", path) for path in _forecasts_in(folder)]
    found = (named or own) if folder.resolve().name == MODEL_OUTPUT else (own or named)
    if not found:
        raise InputError(f"The folder {folder} has no CSV or Parquet file of forecasts.")
    if arrow := [path for model in (folder, *models) for path in model.glob("*.arrow")]:
        text = f"Left out {plural(len(arrow), 'file')} in Arrow format, such as {arrow[0]}."
        notes.append(Note(Code.UNSCORED_FORECASTS, text))
    return found


def target_source(folder: Path) -> Path:
    """Of a hub or its target-data: the file, or the folder of parts, that holds the outcomes."""
    if (folder / "target-data").is_dir():
        folder = folder / "target-data"
    if folder.resolve().name in _TARGET_NAMES:
        return folder
    for name in _TARGET_NAMES:
        for suffix in (*_SUFFIXES, ""):
            if (path := folder / f"{name}{suffix}").exists():
                return path
    tables = tables_in(folder)
    if len(tables) != 1:
        among = f", such as {listing((path.name for path in tables), 4)}" if tables else ""
        raise InputError(
            f"The folder {folder} has no oracle-output or time-series. Give a file as the "
            f"truth{among}."
        )
    return tables[0]


def tables_in(folder: Path, *, nested: bool = False) -> list[Path]:
    paths = sorted(folder.rglob("[!.]*")) if nested else _entries(folder)
    return [path for path in paths if path.suffix.lower() in _SUFFIXES and not path.is_dir()]


def _forecasts_in(folder: Path) -> list[Path]:
    """A backtest's folder has other tables too."""
    tables = tables_in(folder)
    return [path for path in tables if path.name == "forecasts.csv"] or tables


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from None
