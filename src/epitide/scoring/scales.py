"""The scale that forecasts are scored on: the figures themselves, or their logarithms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epitide.arrays import Floats
from epitide.data.messages import quoted
from epitide.errors import InputError, suggestion
from epitide.formatting import plural
from epitide.notes import Code, Note

_NAMES = ("natural", "log")


@dataclass(frozen=True)
class Scale:
    log_offset: float | None = None
    """None on the natural scale."""

    @classmethod
    def asked(cls, name: str, offset: float | None) -> "Scale":
        if name not in _NAMES:
            raise InputError(f"There is no --scale {quoted(name)}. {suggestion(name, _NAMES)}")
        if name == "natural" and offset is not None:
            raise InputError("--log-offset is for --scale log. Give that, or leave it out.")
        if offset is not None and not 0 < offset < math.inf:
            raise InputError(f"--log-offset must be above 0, as 0 has no logarithm; not {offset}.")
        return cls((offset or 1.0) if name == "log" else None)

    def __call__(self, values: Floats) -> Floats:
        return values if self.log_offset is None else np.log(values.clip(0) + self.log_offset)

    def notes(self, cells: pd.DataFrame, quantiles: Floats) -> Iterator[Note]:
        if self.log_offset is None:
            return
        yield Note(Code.FORECASTS_READ, f"The scores are of log(figure + {self.log_offset:g}).")
        if negative := int((quantiles < 0).sum()):
            text = f"{plural(negative, 'quantile')} below 0 counted as 0."
            yield Note(Code.FORECASTS_READ, text)
        for stream, largest in cells.groupby("stream")["observed"].max().items():
            if largest < self.log_offset:
                yield Note(
                    Code.FORECASTS_READ,
                    f"All outcomes of {quoted(str(stream))} are below the offset, so this is "
                    "close to the natural scale.",
                    advice="Give a smaller --log-offset.",
                )


NATURAL = Scale()
