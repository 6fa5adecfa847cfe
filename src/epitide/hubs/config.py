"""A hub's `tasks.json` and `admin.json`, in versions 2 to 6 of the hubverse's schema.

Only what a submission depends on is read. Values are held as the text that a CSV file would have.
"""

import datetime as dt
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import pandas as pd
from pydantic import BaseModel, BeforeValidator, Field, FiniteFloat, ValidationError

from epitide.data.messages import quoted
from epitide.data.reading.sizes import check_bytes
from epitide.errors import InputError
from epitide.paths import user_path

ORIGIN_COLUMNS = ("reference_date", "origin_date", "forecast_date")
DATE_COLUMNS = ("target_end_date", "target_date")
OUTPUT_COLUMNS = ("output_type", "output_type_id", "value")

_Config = TypeVar("_Config", bound=BaseModel)


def as_text(value: Any) -> str:
    """One spelling for each value, so that 0.50 is 0.5 and 1.0 is 1."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if not isinstance(value, str | int):
        raise ValueError("it must be text or a number")
    return str(value)


def as_day(text: str) -> dt.date | None:
    """None unless it is an ISO date, in a year that a forecast could have."""
    try:
        return (
            dt.date.fromisoformat(text) if re.fullmatch(r"(19|2[01])\d\d-\d\d-\d\d", text) else None
        )
    except ValueError:
        return None


def _listed(values: Any) -> Any:
    """Early versions write ["NA"] where later ones write null."""
    return [] if values is None or values == ["NA"] else values


_Text = Annotated[str, BeforeValidator(as_text)]
_Texts = Annotated[tuple[_Text, ...], BeforeValidator(_listed)]
_Count = Annotated[int, Field(ge=1, le=10**9)]
_Days = Annotated[int, Field(ge=-1000, le=1000)]


class Values(BaseModel):
    required: _Texts = ()
    optional: _Texts = ()

    @property
    def allowed(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.required, *self.optional)))


class ValueRule(BaseModel):
    type: Literal["double", "integer"] = "double"
    minimum: FiniteFloat | None = None
    maximum: FiniteFloat | None = None


class SampleRule(BaseModel):
    type: Literal["character", "integer"] = "character"
    max_length: int | None = None
    min_samples_per_task: _Count = 1
    max_samples_per_task: _Count | None = None
    compound_taskid_set: tuple[str, ...] | None = None
    """The columns that are the same throughout a sample; None for all of them."""


class OutputType(BaseModel):
    ids: Values = Field(Values(), alias="output_type_id")
    samples: SampleRule = Field(SampleRule(), alias="output_type_id_params")
    value: ValueRule = ValueRule()
    is_required: bool


class Target(BaseModel):
    name: str = Field(alias="target_id")
    keys: dict[str, _Text] | None = Field(None, alias="target_keys")
    units: str = Field("", alias="target_units")
    is_step_ahead: bool = False
    time_unit: str | None = None

    def matches(self, rows: pd.DataFrame) -> pd.Series:
        """Whether each row is of this target."""
        keys = pd.Series(self.keys or {}, dtype=object)
        return (rows.reindex(columns=keys.index) == keys).all(axis=1)


def _with_is_required(output: Any) -> Any:
    """Before version 4, an output type is required if any of its ids is."""
    if not isinstance(output, dict) or "is_required" in output:
        return output
    ids, samples = output.get("output_type_id"), output.get("output_type_id_params")
    if isinstance(samples, dict):
        return output | {"is_required": samples.get("is_required", False)}
    return output | {"is_required": isinstance(ids, dict) and bool(ids.get("required"))}


class Task(BaseModel):
    """Every combination of its task ids' values may be forecast, in each of its output types."""

    ids: dict[str, Values] = Field(alias="task_ids")
    outputs: dict[str, Annotated[OutputType, BeforeValidator(_with_is_required)]] = Field(
        alias="output_type", min_length=1
    )
    targets: tuple[Target, ...] = Field(alias="target_metadata", min_length=1)

    def values(self, column: str) -> Values:
        return self.ids.get(column, Values())

    @property
    def has_samples(self) -> bool:
        return "sample" in self.outputs

    @property
    def target_columns(self) -> set[str]:
        return {column for target in self.targets for column in target.keys or {}}

    def requires(self, target: Target) -> bool:
        keys = (target.keys or {}).items()
        return bool(keys) and all(value in self.values(name).required for name, value in keys)

    def lists(self, column: str, value: str) -> bool:
        """Whether it takes this value, as it does any if it lists none."""
        return value in (self.values(column).allowed or [value])

    def lists_date(self, date: str | None) -> bool:
        """Whether it takes a forecast for this date, as it does for any if it lists none."""
        return all(date in (self.values(name).allowed or [date]) for name in DATE_COLUMNS)


class Window(BaseModel):
    """Two dates, or two numbers of days from the round's date."""

    start: _Days | Annotated[str, Field(pattern=r"^\d{4}-")]
    end: _Days | Annotated[str, Field(pattern=r"^\d{4}-")]


class RoundRules(BaseModel):
    """One round, or one for each date in the column that `round_id` names."""

    round_id: str
    round_id_from_variable: bool
    tasks: tuple[Task, ...] = Field(alias="model_tasks", min_length=1)
    submissions_due: Window | None = None
    file_format: tuple[str, ...] | None = None

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for task in self.tasks for column in task.ids))


class _Tasks(BaseModel):
    rounds: tuple[RoundRules, ...] = Field(min_length=1)
    output_type_id_datatype: str = "auto"


class _Admin(BaseModel):
    file_format: tuple[str, ...] = ("csv",)
    model_output_dir: str = Field("model-output", pattern=r"^\w[\w-]*(/\w[\w-]*)*$")


@dataclass(frozen=True)
class Hub:
    folder: Path
    rounds: tuple[RoundRules, ...]
    output_folder: Path
    file_formats: tuple[str, ...]
    id_type: str
    """That of the column `output_type_id`, or "auto"."""


def read_hub(folder: str | os.PathLike[str]) -> Hub:
    """From the hub's top folder, its hub-config, or a folder that holds only a tasks.json."""
    given = user_path(folder)
    places = (given / "hub-config", given, *([given.parent] if given.name == "tasks.json" else []))
    config = next((place for place in places if os.path.isfile(place / "tasks.json")), None)  # noqa: PTH113
    if config is None:
        raise InputError(
            f"--hub {folder} has no hub-config/tasks.json. Give the folder of your copy of the hub."
        )
    top = config.resolve().parent if config.resolve().name == "hub-config" else config
    top = given if config == given / "hub-config" else top
    tasks = _read(config / "tasks.json", _Tasks)
    has_admin = (config / "admin.json").exists()
    admin = _read(config / "admin.json", _Admin) if has_admin else _Admin.model_validate({})
    output = top / admin.model_output_dir
    return Hub(top, tasks.rounds, output, admin.file_format, tasks.output_type_id_datatype)


def _read(path: Path, kind: type[_Config]) -> _Config:
    try:
        check_bytes(path.stat().st_size, str(path))
        return kind.model_validate(json.loads(path.read_bytes()))
    except InputError:
        raise
    except ValidationError as error:
        first = error.errors()[0]
        place = quoted(".".join(map(str, first["loc"][-4:]))) if first["loc"] else "its top level"
        problem = f"is not a hubverse configuration, at {place}: {first['msg']}"
    except OSError as error:
        problem = f"cannot be read: {error.strerror}"
    except (ValueError, RecursionError) as error:
        problem = f"is not JSON: {error}"
    raise InputError(f"{path} {problem}. Take a fresh copy from the hub.")
