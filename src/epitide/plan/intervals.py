"""Gives models the generation time and reporting delay that the options ask for."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from epitide.errors import InputError
from epitide.model.language.definition import Model
from epitide.model.language.formulas import names_in
from epitide.notes import Code, Note
from epitide.options.diseases import PRESETS, preset_name
from epitide.options.fitting import Options

_GENERATION = ("generation_mean", "generation_sd")
_DELAY = ("delay_mean", "delay_sd")
_LONGEST_MEAN, _LONGEST_SD = 60, 40
_SHORTEST_STAY = 1.05
"""In days. A stay lasts at least one step, and exactly one would need an infinite rate."""


@dataclass(frozen=True)
class _Request:
    option: str
    mean: float
    sd: float
    source: str


def with_intervals(
    models: Sequence[Model], options: Options, set_by_user: Collection[str]
) -> tuple[list[Model], list[Note]]:
    """The models, and what was assumed, in words.

    An option applies to each model that can take it, and is refused if none can.
    """
    generation, delay = _generation_asked(options), _delay_asked(options)
    timed = list(models)
    said: list[Note] = []
    if generation:
        changes = [_generation_changes(model, generation) for model in timed]
        needs = "generation_mean, or the two rates of an SEIR in daily steps"
        timed, said = _applied(timed, changes, generation, set_by_user, needs)
    if delay:
        changes = [_named_changes(model, _DELAY, delay) for model in timed]
        timed, left_out = _applied(timed, changes, delay, set_by_user, "delay_mean")
        said += left_out
    stated = [text for model in timed for text in _stated(model, generation, set_by_user)]
    return timed, list(dict.fromkeys(stated + said))


def _generation_asked(options: Options) -> _Request | None:
    if options.disease is None:
        if options.generation_time is None:
            return None
        _check("--generation-time", *options.generation_time, shortest=1)
        return _Request("--generation-time", *options.generation_time, "as given")
    if options.generation_time is not None:
        raise InputError("--disease and --generation-time both set the generation time. Give one.")
    name = preset_name(options.disease)
    preset = PRESETS[name]
    return _Request("--disease", preset.mean, preset.sd, f"the {name} preset: {preset.source}")


def _delay_asked(options: Options) -> _Request | None:
    if options.report_delay is None:
        return None
    _check("--report-delay", *options.report_delay, shortest=0)
    return _Request("--report-delay", *options.report_delay, "as given")


def _check(what: str, mean: float, sd: float, shortest: float) -> None:
    widest = min(2 * mean, _LONGEST_SD)
    if not shortest <= mean <= _LONGEST_MEAN:
        problem = f"the mean must be from {shortest:g} to {_LONGEST_MEAN} days"
    elif not 0 <= sd <= widest:
        problem = f"with this mean, the SD must be from 0 to {widest:g} days"
    else:
        return
    raise InputError(f"{what} {mean:g},{sd:g}: {problem}. Give the mean first, as in 5,2.5.")


def _applied(
    models: Sequence[Model],
    changes: Sequence[Mapping[str, float]],
    request: _Request,
    set_by_user: Collection[str],
    needs: str,
) -> tuple[list[Model], list[Note]]:
    unable = ", ".join(m.name for m, own in zip(models, changes, strict=True) if not own)
    if not any(changes):
        raise InputError(
            f"{request.option} does not apply to {unable}: it needs a model with the parameter "
            f"{needs}. Leave it out, or use --model renewal."
        )
    for name in set_by_user:
        if any(name in own for own in changes):
            raise InputError(f"{request.option} and --set both set {name}. Give one.")
    kept = f"does not apply to {unable}, whose own timing is kept."
    left_out = Note(
        Code.OPTION_NOT_APPLIED, f"The timing given {kept}", whole=f"{request.option} {kept}"
    )
    timed = [model.changed(own) for model, own in zip(models, changes, strict=True)]
    return timed, [left_out] if unable else []


def _named_changes(model: Model, names: tuple[str, str], request: _Request) -> dict[str, float]:
    """A model may have the mean alone, if its kernel's shape decides the SD."""
    asked = dict(zip(names, (request.mean, request.sd), strict=True))
    known = {name: value for name, value in asked.items() if name in model.parameters}
    return known if names[0] in known else {}


def _generation_changes(model: Model, request: _Request) -> dict[str, float]:
    if named := _named_changes(model, _GENERATION, request):
        return named
    if (rates := _stage_rates(model)) is None:
        return {}
    if request.mean < 2 * _SHORTEST_STAY:
        raise InputError(
            f"{request.option}: the model {model.name} has two stages of over a day each, so "
            f"its mean generation time cannot be under {2 * _SHORTEST_STAY:g} days."
        )
    stays = _stays(request)
    return {name: -math.log1p(-1 / stay) for name, stay in zip(rates, stays, strict=True)}


def _stage_rates(model: Model) -> tuple[str, str] | None:
    """The parameters for leaving the latent and the infectious stage, if it is an SEIR."""
    flows = list(model.declaration.flows.values())
    infections = [flow for flow in flows if flow.infection]
    if len(infections) != 1 or model.declaration.time_step != 1:
        return None
    # Deaths that strike the susceptible too are far too slow to matter here.
    deaths = {flow.rate for flow in flows if flow.source == infections[0].source and not flow.to}
    flows = [flow for flow in flows if flow.to or flow.rate not in deaths]
    stages, rates = [set(infections[0].to)], []
    for _ in range(2):
        exits = [flow for flow in flows if flow.source in stages[-1]]
        shared = {flow.rate.strip() for flow in exits}
        if len(exits) != len(stages[-1]) or len(shared) != 1:
            return None
        rates.append(shared.pop())
        stages.append({to for flow in exits for to in flow.to})
    # Definitions are not followed, as a total population would bring in every compartment.
    read = names_in(infections[0].rate, ()) & set(model.declaration.compartments)
    is_seir = read == stages[1] and len(set(rates) & set(model.parameters)) == 2
    return (rates[0], rates[1]) if is_seir else None


def _stays(request: _Request) -> tuple[float, float]:
    """Mean days latent and infectious that give the mean, and the nearest possible SD.

    A stay of mean a is geometric, with variance a(a - 1).
    """
    half = request.mean / 2
    gap = math.sqrt(max((request.sd**2 + request.mean) / 2 - half**2, 0))
    gap = min(gap, half - _SHORTEST_STAY)
    return half - gap, half + gap


def _stated(model: Model, request: _Request | None, set_by_user: Collection[str]) -> list[Note]:
    said = []
    if generation := _fixed(model, _GENERATION):
        _check("generation_mean,generation_sd =", *generation, shortest=1)
        days = _in_words(*generation)
        if request or any(name in set_by_user for name in _GENERATION):
            said.append(
                Note(
                    Code.GENERATION_TIME,
                    f"Generation time: {days} ({request.source if request else 'as given'}).",
                )
            )
        else:
            said.append(
                Note(
                    Code.GENERATION_TIME_ASSUMED,
                    f"No generation time was given, so one was assumed: {days}. How far Rt is "
                    "from 1 depends on it; the growth rate and forecasts hardly do.",
                    advice=f"Give --disease ({', '.join(PRESETS)}) or --generation-time MEAN,SD.",
                )
            )
    elif uncertain := _uncertain(model, _GENERATION):
        text = f"Generation time: {uncertain}. Rt's interval allows for that doubt."
        said.append(Note(Code.GENERATION_TIME, text))
    elif request and _GENERATION[0] in model.parameters:
        said.append(
            Note(
                Code.GENERATION_TIME,
                f"Generation time: mean {request.mean:g} days ({request.source}). The model "
                f"{model.name} takes no SD: that follows from its kernel.",
            )
        )
    elif request and (rates := _stage_rates(model)):
        sd = math.sqrt(sum(stay * (stay - 1) for stay in _stays(request)))
        said.append(
            Note(
                Code.GENERATION_TIME,
                f"Generation time: {_in_words(request.mean, request.sd)} ({request.source}). The "
                f"model {model.name} fixes {' and '.join(rates)} to give that mean, with an SD of "
                f"{sd:.1f}.",
            )
        )
    elif (rates := _stage_rates(model)) and not all(name in set_by_user for name in rates):
        said.append(
            Note(
                Code.GENERATION_TIME_ASSUMED,
                f"No generation time was given: in the model {model.name} it follows from "
                f"{' and '.join(rates)}, and Rt depends on it.",
                advice="--disease or --generation-time sets both.",
            )
        )
    elif _GENERATION[0] in model.parameters and _GENERATION[0] not in set_by_user:
        said.append(
            Note(
                Code.GENERATION_TIME_ASSUMED,
                f"No generation time was given: the model {model.name} assumes generation_mean = "
                f"{model.parameters[_GENERATION[0]]}, and Rt depends on it.",
                advice="--disease or --generation-time sets it.",
            )
        )
    if delay := _fixed(model, _DELAY):
        _check("delay_mean,delay_sd =", *delay, shortest=0)
        text = (
            f"Delay from infection to a count's date: {_in_words(*delay)}. The latest Rt and "
            "infections are mostly projection, as few of those infections have been counted yet."
            if delay[0]
            else "No delay from infection to report was assumed, so changes in Rt are dated when "
            "they show in the counts."
        )
        advice = "" if delay[0] else "--report-delay MEAN,SD dates them by infection."
        said.append(Note(Code.REPORT_DELAY, text, advice=advice))
    elif uncertain := _uncertain(model, _DELAY):
        said.append(
            Note(Code.REPORT_DELAY, f"Delay from infection to a count's date: {uncertain}.")
        )
    return said


def _fixed(model: Model, names: tuple[str, str]) -> tuple[float, float] | None:
    mean, sd = map(model.parameters.get, names)
    return (mean, sd) if isinstance(mean, float | int) and isinstance(sd, float | int) else None


def _uncertain(model: Model, names: tuple[str, str]) -> str | None:
    """In words, if the model has both and either is estimated."""
    if not set(names) <= model.parameters.keys() or model.priors.keys().isdisjoint(names):
        return None
    mean, sd = (model.parameters[name] for name in names)
    return f"estimated, from a mean of {mean} days and an SD of {sd}"


def _in_words(mean: float, sd: float) -> str:
    return f"mean {mean:g} days, SD {sd:g}"
