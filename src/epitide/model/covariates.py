"""A model's covariates, day by day, as columns of its timeline."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from epitide.arrays import Floats
from epitide.data.covariates import Covariates, Curve
from epitide.data.names import identity, stratum_of, without_stratum
from epitide.data.series import Series
from epitide.errors import InputError, suggestion
from epitide.formatting import day, listing
from epitide.model.language.definition import Model
from epitide.model.timeline import Foresight, Timeline
from epitide.notes import Code, Note


def fill_covariates(timeline: Timeline, model: Model, series: Series) -> list[Foresight]:
    curves = _curves(model, series)
    fill = partial(
        _fill, {n: (x, model.declaration.covariates[n].between) for n, x in curves.items()}
    )
    fill(0, timeline)
    return [fill] if curves else []


def first_means(model: Model, series: Series) -> dict[str, float]:
    """Each covariate's mean over the first period."""
    names, start = tuple(model.declaration.covariates), series.dates(range(1))[0]
    first = Timeline.unobserved(start, series.step_days, 0, range(1), names)
    fill_covariates(first, model, series)
    return first.covariate_means(0)


def revised_values(
    model: Model, series: Series, newer: Covariates, days: Floats
) -> dict[str, Floats]:
    """Of each covariate that `newer` has, on these days, as an update would leave it."""
    _check_strata(model, newer)
    return {
        name: _values_on(days, curve.updated(later), model.declaration.covariates[name].between)
        for name, curve in _curves(model, series).items()
        if (later := newer.find(name)) is not None
    }


def held_notes(model: Model, series: Series, horizon: int) -> Iterator[Note]:
    """Says where a covariate has run out by the end of the data, or so many steps later."""
    last, furthest = series.dates(np.array([len(series) - 1, len(series) - 1 + horizon]))
    ended: dict[np.datetime64, dict[str, None]] = {}
    for name, curve in _curves(model, series).items():
        if (end := np.datetime64(int(curve.days[-1]), "D")) < furthest:
            ended.setdefault(end, {})[without_stratum(name)] = None
    for until, names in ended.items():
        lead = f"The covariates give {listing(list(names))} only up to {day(until)}"
        if until < last:
            text = "before the counts end. The last value is held from then on, in the fit too"
            yield Note(Code.COVARIATES_END_EARLY, f"{lead}, {text}. Give later rows.")
        else:
            text = "so the forecast holds the last value. Give later rows to assume otherwise"
            yield Note(Code.COVARIATES_HELD, f"{lead}, {text}.")


def _curves(model: Model, series: Series) -> dict[str, Curve]:
    given, curves = series.covariates, {}
    _check_strata(model, given)
    for name, declared in model.declaration.covariates.items():
        if (curve := given.find(name)) is None:
            raise _lacking(model, name, given)
        if _first_day(curve, declared.between) > series.start:
            curve = _led_by(given.find(without_stratum(name)), curve)
        first = _first_day(curve, declared.between)
        if first > series.start:
            raise InputError(
                f"The covariate {name} starts on {first}, after the first count, of "
                f"{series.start}. Give it an earlier value in --covariates, or give --from {first}."
            )
        if given.known_by is not None and not declared.planned:
            curve = curve[curve.days <= max(given.known_by, curve.days[0])]
        curves[name] = curve
    return curves


def _led_by(shared: Curve | None, own: Curve) -> Curve:
    """Until a stratum's own rows begin, those for every stratum stand in."""
    if shared is None or shared.days[0] >= own.days[0]:
        return own
    return shared[shared.days < own.days[0]].updated(own)


def _check_strata(model: Model, given: Covariates) -> None:
    """The rows of a misspelt stratum would be passed over, and others used in their place."""
    if (dimension := model.dimension) is None:
        return
    indexed = {without_stratum(n).casefold() for n in model.declaration.covariates if stratum_of(n)}
    known = {"", *map(identity, dimension.labels)}
    for _, name in given.curves:
        column, label = without_stratum(name), stratum_of(name)
        if column.casefold() in indexed and identity(label) not in known:
            raise InputError(
                f"--covariates gives {column} for the stratum '{label}', but the model "
                f"{model.name} has no such {dimension.name}. {suggestion(label, dimension.labels)} "
                "Correct or remove those rows."
            )


def _first_day(curve: Curve, between: str) -> np.datetime64:
    """A first average is taken to cover as long as the second."""
    span = np.diff(curve.days[:2]).sum() if between == "average" else 0
    return np.datetime64(int(curve.days[0] - max(span - 1, 0)), "D")


def _lacking(model: Model, name: str, given: Covariates) -> InputError:
    column, lead = without_stratum(name), f"The model {model.name} reads the covariate {name}"
    if column in given.unreadable:
        return InputError(f"{lead}. {given.unreadable[column]} Give numbers, or leave cells empty.")
    if not given:
        return InputError(
            f"{lead}. Give --covariates FILE, with the columns date and {column}, and with rows "
            "for every group."
        )
    if column not in given.columns:
        hint = suggestion(column, given.columns)
        return InputError(f"{lead}, but --covariates has no such values for this series. {hint}")
    if stratum_of(name):
        return InputError(f"{lead}, but --covariates has no rows for that stratum. Add them.")
    return InputError(
        f"{lead}, but --covariates gives it by stratum. Index it in the model, or give it rows "
        "with no stratum."
    )


def _fill(curves: Mapping[str, tuple[Curve, str]], _: int, rows: Timeline) -> None:
    for name, (curve, between) in curves.items():
        rows.covariate(name)[:] = _values_on(rows.days, curve, between)


def _values_on(days: Floats, curve: Curve, between: str) -> Floats:
    """Beyond either end, the nearest value."""
    if between == "linear":
        return np.interp(days, curve.days, curve.values)
    if between == "step":
        return curve.values.take(np.searchsorted(curve.days, days, "right") - 1, mode="clip")
    return curve.values.take(np.searchsorted(curve.days, days), mode="clip")
