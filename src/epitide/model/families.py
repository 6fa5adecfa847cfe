"""The observation families: how an expected figure becomes a reported one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from epitide.kernel.graph import Node

# Below this the negative binomial is Poisson in all but its rounding errors.
_LEAST_DISPERSION = 1e-9


class Dispersion(Enum):
    """Whether a stream of the family declares one."""

    NEEDED = auto()
    OPTIONAL = auto()
    REFUSED = auto()


@dataclass(frozen=True)
class Expectation:
    """What a model says of one report before it is seen."""

    mean: Node
    dispersion: Node


@dataclass(frozen=True)
class Family:
    log_density: Callable[[Node, Expectation], Node]
    draw: Callable[[Expectation], Node]
    dispersion: Dispersion
    is_whole: bool = True
    """Whether its figures are whole numbers. No figure is negative."""


def _log_poisson(count: Node, of: Expectation) -> Node:
    return count.select(count * of.mean.log(), 0) - of.mean - (count + 1).log_gamma()


def _log_negative_binomial(count: Node, of: Expectation) -> Node:
    spread = of.dispersion.at_least(_LEAST_DISPERSION)
    size, odds = 1 / spread, of.mean * spread
    ways = (count + size).log_gamma() - size.log_gamma() - (count + 1).log_gamma()
    return count.select(count * odds.log(), 0) - (count + size) * odds.log1p() + ways


def negative_binomial(mean: Node, dispersion: Node) -> Node:
    """A draw with variance mean + dispersion * mean²."""
    spread = dispersion.at_least(1e-12)
    # A shape of 0 costs nothing, and feedback asks for a mean of 0 wherever the count is known.
    return mean.graph.poisson(mean * spread * mean.graph.gamma(mean.select(1 / spread, 0)))


def _normal_variance(of: Expectation) -> Node:
    return (of.mean * (1 + of.dispersion * of.mean)).at_least(1)


def _log_normal(count: Node, of: Expectation) -> Node:
    variance = _normal_variance(of)
    return ((count - of.mean) ** 2 / variance + variance.log()) * -0.5 - math.log(math.tau) / 2


def _draw_normal(of: Expectation) -> Node:
    sd = _normal_variance(of).sqrt()
    return (of.mean + sd * sd.graph.normal()).round().at_least(0)


FAMILIES = {
    "poisson": Family(_log_poisson, lambda of: of.mean.graph.poisson(of.mean), Dispersion.REFUSED),
    "negative-binomial": Family(
        _log_negative_binomial,
        lambda of: negative_binomial(of.mean, of.dispersion),
        Dispersion.NEEDED,
    ),
    "normal": Family(_log_normal, _draw_normal, Dispersion.OPTIONAL),
}
"""By the name that a stream gives as its `distribution`."""
