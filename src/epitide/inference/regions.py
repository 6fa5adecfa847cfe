"""The separate places in which weighted parameter particles lie. Usually there is one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from epitide.arrays import Floats, Integers
from epitide.inference.proposal import Ellipsoid

_SAMPLE = 512
# Gaps, over the sum of the standard deviations on their two sides.
_GAP, _GAP_TO_STRAYS = 1.0, 4.0


@dataclass(frozen=True)
class Region:
    shape: Ellipsoid
    reach: float
    """How far it extends, in its standard deviations."""
    share: float

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        return self.shape.squared_distances(points) < self.reach**2


def regions_of(points: Floats, weights: Floats) -> list[Region]:
    """The heaviest first. Strays, which are too few to show a shape, belong to none."""
    cumulative = weights.cumsum()
    chosen = np.searchsorted(cumulative, (np.arange(_SAMPLE) + 0.5) * cumulative[-1] / _SAMPLE)
    _, first, copies = np.unique(points[chosen].sum(axis=1), return_index=True, return_counts=True)
    sample, fewest = points[chosen[first]], 8 + 2 * points.shape[1]
    found = []
    for members in _parted(sample, np.arange(len(sample)), fewest):
        shape = Ellipsoid.around(sample[members], copies[members].astype(float))
        farthest = math.sqrt(shape.squared_distances(sample[members]).max())
        reach = max(math.sqrt(points.shape[1]) + 4, 1.25 * farthest)
        found.append(Region(shape, reach, copies[members].sum() / _SAMPLE))
    return sorted(found, key=lambda region: -region.share)


def are_outside(regions: Sequence[Region], points: Floats) -> NDArray[np.bool_]:
    return sum((region.holds(points) for region in regions), np.zeros(len(points))) == 0


def nearest(regions: Sequence[Region], points: Floats) -> Integers:
    return np.array([region.shape.squared_distances(points) for region in regions]).argmin(axis=0)


def _parted(sample: Floats, members: Integers, fewest: int) -> Iterator[Integers]:
    """Cut again and again at the widest gap along any parameter or principal axis."""
    if len(members) > fewest:
        centred = sample[members] - sample[members].mean(axis=0)
        for along in np.hstack([centred, centred @ np.linalg.eigh(centred.T @ centred)[1]]).T:
            order = along.argsort()
            cut = int(np.diff(ordered := along[order]).argmax()) + 1
            sides = [side for side in np.split(members[order], [cut]) if len(side) >= fewest]
            spread = ordered[:cut].std() + ordered[cut:].std()
            wanted = _GAP if len(sides) == 2 else _GAP_TO_STRAYS
            if sides and ordered[cut] - ordered[cut - 1] > wanted * spread:
                for side in sides:
                    yield from _parted(sample, side, fewest)
                return
    yield members
