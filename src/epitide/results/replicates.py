"""A stream's figures beside those that a model gives for the same dates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.data import Series
from epitide.model.simulator import Simulator
from epitide.posterior.summaries import LEVELS, Sample

_UNUSUAL = 0.025

FEATURES: dict[str, Callable[[Floats], Floats]] = {
    "total": lambda paths: paths.sum(axis=0),
    "peak": lambda paths: paths.max(axis=0),
    "number of zeros": lambda paths: (paths == 0).sum(axis=0),
    "roughness": lambda paths: np.abs(np.diff(np.sqrt(paths.clip(0)), axis=0)).sum(axis=0),
}
"""Each takes dates by paths."""


@dataclass(frozen=True)
class Replicates:
    group: str
    stream: str
    step_days: int
    dates: np.ndarray
    observed: Floats
    """NaN unless the figure is exact and complete, and covers one period."""
    paths: Floats
    """Dates by draws."""

    def summaries(self) -> Floats:
        """Dates by the mean and the quantiles."""
        quantiles = np.quantile(self.paths, LEVELS, axis=1, method="inverted_cdf")
        return np.vstack([self.paths.mean(axis=1), quantiles]).T

    def coverage(self) -> float:
        """The share of the figures that lie within their 95% intervals."""
        _, low, *_, high = self.summaries().T
        is_inside = (low <= self.observed) & (self.observed <= high)
        return float(is_inside[np.isfinite(self.observed)].mean())

    def ranks(self) -> dict[str, float]:
        """For each feature, the share of the paths that have less of it than the data do."""
        is_known, found = np.isfinite(self.observed), {}
        for name, feature in FEATURES.items():
            values = feature(np.column_stack([self.observed, self.paths])[is_known])
            found[name] = float(np.sign(values[0] - values[1:]).mean() + 1) / 2
        return found

    def unusual(self) -> dict[str, float]:
        return {n: rank for n, rank in self.ranks().items() if min(rank, 1 - rank) < _UNUSUAL}


def replicates(
    group: str, series: Series, drawn: Sequence[tuple[Simulator, Sample]]
) -> Iterator[Replicates]:
    """For each stream that has figures, from the paths of every model."""
    first = drawn[0][0]
    for stream, figures in zip(series.streams, series.counts.T, strict=True):
        is_plain = np.isfinite(first.timeline.plain_counts[:, first.stream_names.index(stream)])
        if is_plain.any():
            observed = np.where(is_plain, figures, np.nan)
            paths = np.hstack([sample[stream] for _, sample in drawn])
            yield Replicates(group, stream, series.step_days, series.dates(), observed, paths)
