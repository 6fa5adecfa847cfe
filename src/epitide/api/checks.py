"""Predictive checks: whether a model gives figures like the data's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from epitide.api.choosing import chosen
from epitide.posterior.summaries import COLUMNS
from epitide.report import checks as report
from epitide.results.replicates import Replicates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck:
    """The data beside a model's simulations, from `prior_check` or `Run.posterior_check`."""

    _kind: str
    _streams: Sequence[Replicates]
    warnings: Sequence[str] = ()
    """Why the paths themselves may not be trusted."""

    def __repr__(self) -> str:
        return self.summary()

    @property
    def table(self) -> pd.DataFrame:
        """`group,stream,date,observed`, then the mean and quantiles of the model's figures."""
        parts = [
            pd.DataFrame(
                {"group": each.group, "stream": each.stream, "date": each.dates.astype("M8[ns]")}
                | {"observed": each.observed}
                | dict(zip(COLUMNS, each.summaries().T, strict=True))
            )
            for each in self._streams
        ]
        return pd.concat(parts, ignore_index=True)

    @property
    def features(self) -> pd.DataFrame:
        """`group,stream,feature,rank`: the share of the paths in which it is below the data's."""
        rows = [
            (each.group, each.stream, *rank)
            for each in self._streams
            for rank in each.ranks().items()
        ]
        return pd.DataFrame(rows, columns=["group", "stream", "feature", "rank"])

    def summary(self) -> str:
        """The answer in plain words."""
        doubts = (f"Warning: {text}" for text in self.warnings)
        return "\n".join([*report.sentences(self._streams, self._kind), *doubts])

    def plot(self, group: str | None = None) -> "Figure":
        """A matplotlib figure of the data over the model's intervals and a few single paths."""
        group = chosen("group", group, (each.group for each in self._streams))
        return report.plot([each for each in self._streams if each.group == group], self._kind)
