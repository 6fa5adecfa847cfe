"""Settles which of the forecasts' streams each series of the truth is the outcome of."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from epitide.data.dataset import Data
from epitide.data.messages import listing, quoted
from epitide.errors import InputError
from epitide.notes import Code, Note
from epitide.scoring.truth import Truth

_SAME_SIZE, _OTHER_UNIT = 4, 100
"""Factors between the typical forecast and its outcome."""


def paired(
    wide: pd.DataFrame, found: Mapping[str, Data], sum_steps: int, notes: list[Note]
) -> dict[str, Truth]:
    """The truth for each of the forecasts' streams that has one."""
    streams = list(wide.index.unique("stream"))
    truths = {
        name: Truth(data, name if name in data.streams else data.streams[0], sum_steps)
        for name, data in found.items()
    }
    if truths.keys() & set(streams):
        return {name: truth for name, truth in truths.items() if name in streams}
    if len(truths) == 1:
        ((name, truth),) = truths.items()
        if stream := streams[0] if len(streams) == 1 else _alone_in_its_unit(wide, truth):
            why, advice = "", ""
            if len(streams) > 1:
                why, advice = " They alone are of its size;", "--target picks others."
            text = f"The forecasts of {quoted(stream)} are scored against the truth's"
            notes.append(Note(Code.FORECASTS_READ, f"{text} {quoted(name)}.{why}", advice=advice))
            return {stream: truth}
        remedy = f"Say which it is the outcome of, as in --target {quoted(streams[0])}."
    else:
        remedy = _how_to_choose(found, streams)
    raise InputError(
        f"The forecasts are of {listing(streams)}, but the truth is of {listing(truths)}. {remedy}"
    )


def _how_to_choose(found: Mapping[str, Data], streams: Sequence[str]) -> str:
    """The truth's series are either its columns, or the values of a column that names them."""
    name, data = next(iter(found.items()))
    for column, value in data.options.where:
        if value == name and name not in data.streams:
            own = f" and the forecasts with --target {quoted(streams[0])}" * (len(streams) > 1)
            return f'Choose the truth\'s rows, as in --where "{column}={name}"{own}.'
    return f'Say which column holds which, as in --count "{streams[0]}=COLUMN".'


def _alone_in_its_unit(wide: pd.DataFrame, truth: Truth) -> str | None:
    """Such as admissions beside shares of visits. None unless the sizes leave no doubt."""
    cells = wide.median(axis=1).rename("middle").reset_index().assign(observed=np.nan)
    for group, part in cells.groupby("group"):
        outcomes = truth.outcomes(str(group))
        cells.loc[part.index, "observed"] = outcomes.reindex(part["date"]).to_numpy()
    ratios = cells["middle"] / cells["observed"].where(cells["observed"] > 0)
    typical = ratios.groupby(cells["stream"]).median()
    alike = typical.index[typical.between(1 / _SAME_SIZE, _SAME_SIZE)]
    unlike = (typical < 1 / _OTHER_UNIT) | (typical > _OTHER_UNIT)
    return str(alike[0]) if len(alike) == 1 and unlike.sum() == len(typical) - 1 else None
