"""`--stratum`: each stratum's figures become a stream of their own, such as `cases[0-4]`."""

import numpy as np
import pandas as pd

from epitide.data.messages import listing, quoted
from epitide.data.names import in_stratum
from epitide.data.reading.figures import Figures
from epitide.errors import InputError
from epitide.notes import Code, Note


def split_by_stratum(figures: Figures) -> None:
    """A row with no stratum is for the whole population, as a stream with no strata has."""
    table, frame, column = figures.table, figures.frame, figures.options.stratum
    if not column:
        return
    for text in table[column].texts:
        if "[" in text or "]" in text:
            raise InputError(
                f"{table.cell_place(column, text)} cannot be a stratum. Write it without [ and ], "
                "as in 0-4."
            )
    is_kept = frame["row"] >= 0
    kept = frame[is_kept].assign(label=table[column].labels()[frame.loc[is_kept, "row"]])
    is_whole, is_filled = kept["label"] == "", kept["value"].notna()
    parted = kept["stream"].isin(kept.loc[~is_whole & is_filled, "stream"])
    for row in kept.loc[is_whole & is_filled & parted, "row"][:1]:
        raise InputError(
            f"{table.place(row)} has a figure but no {quoted(column)} (--stratum). Fill that in, "
            "or leave out such rows, as totals are worked out from the strata."
        )
    # Each kind of stream leaves the other's rows blank.
    is_spare = np.where(
        parted, is_whole, ~is_whole & kept["stream"].isin(kept.loc[is_filled, "stream"])
    )
    kept = kept[~is_spare]
    pairs = zip(kept["stream"], kept["label"], strict=True)
    kept = kept.assign(stream=[in_stratum(name, label) if label else name for name, label in pairs])
    figures.frame = pd.concat([kept.drop(columns="label"), frame[~is_kept]], ignore_index=True)
    if labels := list(filter(None, kept["label"].unique())):
        table.notes.append(
            Note(Code.STRATA, f"Strata are from {quoted(column)}: {listing(labels)}.")
        )
