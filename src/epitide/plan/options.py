"""The options of a fit that are plain values. A run saves them and uses them in every update."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from epitide.errors import InputError, suggestion

MOST_STEPS_AHEAD = 1000


class Options(BaseModel):
    """None means that epitide chooses."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    seed: int = Field(ge=0, lt=2**63)
    method: Literal["online", "smc2", "liu-west", "sampler", "filter"] = "online"
    kernel: Literal["adaptive", "published"] = "adaptive"
    resampling: Literal["stratified", "systematic", "residual", "multinomial"] = "stratified"
    effort: float = Field(1.0, ge=0.01, le=1000)
    theta_particles: int | None = Field(None, ge=8, le=10**6)
    state_particles: int | None = Field(None, ge=2, le=10**8)
    window: int | None = Field(None, ge=1)
    moves: int | None = Field(None, ge=1, le=1000)
    lag: int | None = Field(None, ge=0, le=100)
    horizon: int | None = Field(None, ge=0, le=MOST_STEPS_AHEAD)
    nowcast: int | None = Field(None, ge=0, le=MOST_STEPS_AHEAD)
    sum: int = Field(1, ge=1, le=MOST_STEPS_AHEAD)
    forecaster: Literal["ensemble", "model"] | None = None
    disease: str | None = None
    generation_time: tuple[float, float] | None = None
    report_delay: tuple[float, float] | None = None
    discount: float | None = Field(None, gt=1 / 3, le=1)
    l_kernel: Literal["gaussian", "forward"] | None = None
    late_data: Literal["rewind", "block"] = "rewind"
    threshold: float | None = Field(None, gt=0, lt=1)
    model_weights: tuple[float, ...] | None = None
    evidence_window: int | None = Field(None, ge=0)

    @field_validator("model_weights", "generation_time", "report_delay", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        return value.split(",") if isinstance(value, str) else value


def checked_options(given: dict[str, Any], others: tuple[str, ...] = ()) -> Options:
    """`others` are the caller's own keywords, to suggest for a misspelt one."""
    try:
        return Options.model_validate(
            {name: value for name, value in given.items() if value is not None}
        )
    except ValidationError as invalid:
        error = invalid.errors()[0]
        name = str(error["loc"][0])
        if error["type"] == "extra_forbidden":
            hint = suggestion(name, [*Options.model_fields, *others])
            raise InputError(f"There is no option '{name}'. {hint}") from None
        if name in ("generation_time", "report_delay"):
            raise InputError(
                f"--{name.replace('_', '-')} {given[name]}: give MEAN,SD in days, as in 5,2.5."
            ) from None
        problem = error["msg"].replace("Input should be", "it must be")
        raise InputError(f"--{name.replace('_', '-')} {error['input']}: {problem}.") from None
