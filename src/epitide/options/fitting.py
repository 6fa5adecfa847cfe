"""The options of a fit: its models, its results, its method and where it is computed."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, Union

from epitide.options.declaring import Parsed, option, option_group, split_at_commas

if TYPE_CHECKING:
    import pandas as pd

MOST_STEPS_AHEAD = 1000

Table = Union[str, PathLike[str], "pd.DataFrame"]
_MeanAndSd = Parsed[str | Sequence[float] | None, tuple[float, float] | None]

_model = partial(option, "Model")
_results = partial(option, "Results")
_method = partial(option, "Method (left out, these are chosen and adapted)")
_computing = partial(option, "Computing")


@option_group
class ModelOptions:
    """These name files or objects. A run saves what they held, not the names."""

    model: Any = _model("NAME|FILE", "See 'epitide models'. Several are averaged.", repeats=True)
    population: float | Mapping[str, float] | Table | None = _model(
        "N|FILE", "A number, or a table by group."
    )
    set: Mapping[str, Any] | Iterable[str] | None = _model(
        "NAME=VALUE",
        'Fix a parameter, or give it a prior: "gamma=uniform(0.1, 0.3)".',
        repeats=True,
    )
    history: Table | None = _model("FILE", "Past seasons: date, value and perhaps the group.")


@option_group
class FitOptions:
    """A run saves these and uses them in every update. None means that epitide chooses."""

    disease: str | None = _model("NAME", "Take the generation time from a cited preset.")
    generation_time: _MeanAndSd = _model(
        "MEAN,SD", "From infection to infection, in days.", parse=split_at_commas
    )
    report_delay: _MeanAndSd = _model(
        "MEAN,SD", "From infection to a count's date, in days.", parse=split_at_commas
    )
    model_weights: Parsed[str | Sequence[float] | None, tuple[float, ...] | None] = _model(
        "W,W", "Prior weights of averaged models.", parse=split_at_commas
    )
    evidence_window: int | None = _model(
        "STEPS", "Weigh models by this many steps; 0 for all.", ge=0
    )
    horizon: int | None = _results(
        "H", "Steps to forecast: 14 days or 4 weeks.", ge=0, le=MOST_STEPS_AHEAD
    )
    nowcast: int | None = _results(
        "K", "Also estimate horizons 0 to -K.", ge=0, le=MOST_STEPS_AHEAD
    )
    sum: int = _results("K", "Report trailing K-step totals.", 1, ge=1, le=MOST_STEPS_AHEAD)
    forecaster: Literal["ensemble", "model"] | None = _results(
        "NAME", "ensemble (the default without --model), or model."
    )
    lag: int | None = _results(
        "STEPS", "Later steps that smoothing uses: 14 days or 3 weeks.", ge=0, le=100
    )
    realtime: bool = _results(
        None, "Also estimate each date from what had arrived by it, if the file says.", True
    )
    method: Literal["online", "smc2", "liu-west", "sampler", "filter"] = _method(
        "NAME", "online (the default), smc2, liu-west, sampler or filter.", "online"
    )
    effort: float = _method("X", "Scales the budget; 1 by default.", 1.0, ge=0.01, le=1000)
    theta_particles: int | None = _method("N", "Parameter particles.", ge=8, le=10**6)
    state_particles: int | None = _method("N", "Particles in each filter.", ge=2, le=10**8)
    state_filter: Literal["particle", "gaussian"] | None = _method(
        "NAME", "particle, or for many strata the approximate gaussian."
    )
    window: int | None = _method("STEPS", "Steps that an online move reruns.", ge=1)
    moves: int | None = _method("N", "Rounds of parameter moves in a rejuvenation.", ge=1, le=1000)
    kernel: Literal["adaptive", "published"] = _method(
        "NAME", "adaptive, or the paper's: published.", "adaptive"
    )
    resampling: Literal["stratified", "systematic", "residual", "multinomial"] = _method(
        "NAME", "stratified, systematic, residual or multinomial.", "stratified"
    )
    discount: float | None = _method("X", "Liu-West's discount factor: 0.99.", gt=1 / 3, le=1)
    l_kernel: Literal["gaussian", "forward"] | None = _method(
        "NAME", "The sampler's: gaussian or forward."
    )
    late_data: Literal["rewind", "block"] = _method(
        "NAME", "rewind, or the paper's filter: block.", "rewind"
    )
    seed: Parsed[int | None, int] = _computing(
        "N", "The same seed gives the same results.", ge=0, lt=2**63
    )


@option_group
class DetectOptions:
    threshold: float | None = _results(
        "P", "The chance of an outbreak that raises an alarm: 0.5.", gt=0, lt=1
    )
    totals: bool | None = _results(
        None, "Also watch the sums of the groups. The default model does, unless told not to."
    )


@option_group
class Options(DetectOptions, FitOptions):
    """All that a run saves. Only one made by `detect` has a threshold."""


@option_group
class ComputingOptions:
    """Where the work is done. It never changes a result, so a run does not save these."""

    threads: int | None = _computing("N", "By default, every core.")
    scheduler: str | None = _computing("ADDRESS", "Run on this Dask scheduler's workers.")
