"""What a model file may contain. `docs/models.md` says what each key means."""

import datetime as dt
import keyword
import re
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from epitide.errors import suggestion
from epitide.model.families import FAMILIES, Family
from epitide.model.language.errors import ModelError, Place

FORMAT = 1
REST = "rest"


def _formula(value: Any) -> str:
    if type(value) is dt.date:
        return f"'{value}'"
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError('write a number, or a formula in quotes such as "beta * I / N"')
    return str(value)


def formula_from(value: Any, place: Place) -> str:
    try:
        return _formula(value)
    except ValueError as error:
        raise ModelError(place, f"{error}.") from None


def _destination(value: Any) -> dict[str, str]:
    if isinstance(value, str):
        return {value: REST}
    if not isinstance(value, dict) or not value:
        raise ValueError('name a compartment, or give shares such as { A = "p", I = "rest" }')
    return {name: _formula(share) for name, share in value.items()}


def _time_step(value: Any) -> float | str:
    if value != "report" and not (type(value) in (int, float) and 0.01 <= value <= 7):
        raise ValueError('give a number of days from 0.01 to 7, or "report"')
    return value


def _family(value: Any) -> str:
    if not isinstance(value, str) or value not in FAMILIES:
        raise ValueError(f"choose from {', '.join(map(repr, FAMILIES))}")
    return value


Formula = Annotated[str, PlainValidator(_formula)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Covariate(Table):
    between: Literal["step", "linear", "average"]
    planned: bool = False

    @model_validator(mode="before")
    @classmethod
    def _spelt_out(cls, value: Any) -> Any:
        return {"between": value} if isinstance(value, str) else value


class Flow(Table):
    source: str | None = Field(None, alias="from")
    to: Annotated[dict[str, str], PlainValidator(_destination)] = {}
    rate: Formula
    infection: bool = False


class Walk(Table):
    initial: Formula
    sd: Formula
    scale: Literal["log", "logit", "linear"] = "log"
    df: Formula | None = None
    drift: Formula = "0"
    toward: Formula | None = None
    reversion: Formula | None = None


class Regime(Table):
    matrix: list[list[Formula]] = Field(min_length=2, max_length=20)
    initial: list[Formula] | None = None
    oversample: Formula = "1"


class Convolution(Table):
    of: Formula
    kernel: Literal["gamma", "lognormal", "geometric", "weights"]
    mean: Formula | None = None
    sd: Formula | None = None
    first_weight: Formula | None = None
    weights: list[Formula] | None = Field(None, min_length=1)
    from_lag: Literal[0, 1] = 1
    rescale: Formula | None = None
    initial: Formula = "0"


class Variable(Table):
    initial: Formula = "0"
    next: Formula


class Stream(Table):
    incidence: Formula | None = None
    prevalence: Formula | None = None
    distribution: Annotated[str, PlainValidator(_family)] = "poisson"
    dispersion: Formula | None = None
    variance: Formula | None = None
    denominator: Formula | None = None
    detection_limit: Formula | None = None
    weekday: bool = False
    outliers: Formula = "0"

    @property
    def family(self) -> Family:
        return FAMILIES[self.distribution]


class Declaration(Table):
    format: Literal[1] = 1
    name: str | None = Field(None, min_length=1)
    description: str = ""
    population: float | None = Field(None, ge=1, le=1e12)
    time_step: Annotated[float | str, PlainValidator(_time_step)] = 1.0
    theta_particles: int | None = Field(None, ge=32, le=100_000)
    nuisance: list[str] = []
    parameters: dict[str, Formula] = {}
    covariates: dict[str, Covariate] = {}
    definitions: dict[str, Formula] = {}
    regimes: dict[str, Regime] = {}
    walks: dict[str, Walk] = {}
    compartments: dict[str, Formula] = {}
    flows: dict[str, Flow] = {}
    convolutions: dict[str, Convolution] = {}
    variables: dict[str, Variable] = {}
    streams: dict[str, Stream] = Field(min_length=1)
    outputs: dict[str, Formula] = {}

    def sections(self) -> dict[str, dict[str, Any]]:
        """The tables whose keys are names that formulas can use."""
        return {section: table for section, table in self if isinstance(table, dict)}


def declaration_from(document: dict[str, Any]) -> Declaration:
    """Check a parsed TOML document's keys and types."""
    if type(version := document.get("format")) is int and version > FORMAT:
        raise ModelError(("format",), f"this file is newer than format {FORMAT}. Upgrade epitide.")
    try:
        declaration = Declaration.model_validate(document)
    except ValidationError as invalid:
        # A misspelt key also shows as a missing one; the misspelling is the one to report.
        errors = sorted(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise _in_words(errors[0]) from None
    for section, table in declaration.sections().items():
        for name in table:
            check_name(name, (section, name))
    return declaration


def check_name(name: str, place: Place) -> None:
    if re.fullmatch(r"\w+\[\w+\]", name):
        raise ModelError(place, "this cannot be a name, unless its index is under [dimensions].")
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or keyword.iskeyword(name):
        raise ModelError(
            place,
            "this cannot be a name. Start with a letter, use letters, digits and _, "
            "and avoid the words of formulas such as 'if', 'in' and 'lambda'.",
        )


def _in_words(error: Any) -> ModelError:
    place = tuple(map(str, error["loc"]))
    if error["type"] == "extra_forbidden":
        owner = Declaration
        if len(place) > 1:
            owner = get_args(Declaration.model_fields[place[0]].annotation)[1]
        keys = [field.alias or name for name, field in owner.model_fields.items()]
        keys += ["dimensions", "matrices"] if owner is Declaration else []
        return ModelError(place, f"unknown key. {suggestion(place[-1], keys)}")
    if error["type"] == "missing":
        return ModelError(
            place[:-1], f"'{place[-1]}' is missing. Add it; `epitide models seir` shows how."
        )
    if error["type"] in ("model_type", "dict_type"):
        return ModelError(place, "this should be a table of keys and values.")
    return ModelError(place, error["msg"].removeprefix("Value error, ") + ".")
