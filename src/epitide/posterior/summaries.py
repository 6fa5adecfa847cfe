"""Means and quantiles of draws."""

from collections.abc import Mapping, Sequence

import numpy as np

from epitide.arrays import Floats
from epitide.model.variables import Variable

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
COLUMNS = ("mean", *(f"q{level:g}" for level in LEVELS))

Sample = Mapping[str, Floats]
"""Equally weighted draws of each variable, along the last axis."""


def summarise(sample: Sample, variables: Sequence[Variable]) -> Floats:
    """Variables by `COLUMNS`, NaN for any that the sample lacks. A probability has only a mean."""
    table = np.full((len(variables), len(COLUMNS)), np.nan)
    spread = []
    for row, variable in enumerate(variables):
        if variable.name in sample and variable.is_probability:
            table[row, 0] = sample[variable.name].sum() / len(sample[variable.name])
        elif variable.name in sample:
            spread.append(row)
    if spread:
        values = np.array([sample[variables[row].name] for row in spread])
        values.sort()
        table[spread, 0] = values.sum(axis=1) / values.shape[1]
        table[spread, 1:] = values[:, (LEVELS * values.shape[1]).astype(int)]
    return table


def summarise_weighted(values: Floats, weights: Floats) -> Floats:
    """The columns of `values` by `COLUMNS`."""
    table = np.empty((values.shape[1], len(COLUMNS)))
    table[:, 0] = weights @ values
    for row, column in zip(table, values.T, strict=True):
        order = column.argsort()
        shares = weights[order].cumsum()
        row[1:] = column[order[np.searchsorted(shares, LEVELS * shares[-1])]]
    return table


def to_digits(values: Floats, digits: int) -> Floats:
    """To so many significant digits, or to a whole number if that has more."""
    sizes = np.abs(values).clip(min=1e-15)
    powers = 10.0 ** (digits - 1 - np.floor(np.log10(sizes))).clip(min=0)
    return np.rint(values * powers) / powers


def mixture(samples: Sequence[Sample | None], weights: Floats) -> Sample:
    """Whole draws of each member in proportion to its weight, for the variables that all have."""
    present = [sample for sample in samples if sample is not None]
    if len(present) == 1:
        return present[0]
    shares = weights[[sample is not None for sample in samples]]
    size = next(iter(present[0].values())).shape[-1]
    counts = np.diff(np.rint(np.append(0, shares.cumsum()) / shares.sum() * size)).astype(int)
    # Evenly spaced, because draws come sorted by their parameters.
    picks = [((np.arange(count) + 0.5) * size / max(count, 1)).astype(int) for count in counts]
    return {
        name: np.concatenate(
            [s[name][..., pick] for s, pick in zip(present, picks, strict=True)], axis=-1
        )
        for name in present[0]
        if all(name in sample for sample in present)
    }
