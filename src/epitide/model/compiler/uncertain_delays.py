"""The weights of a gamma or log-normal kernel whose mean or SD is estimated, on a tape."""

import math
from collections.abc import Callable

from epitide.kernel.graph import Node
from epitide.model.normal_tail import below

_LEAST = 1e-6


def lag_weight_nodes(kernel: str, mean: Node, sd: Node, from_lag: int, count: int) -> list[Node]:
    """As `lag_weights` gives for numbers, but always so many of them."""
    mean, graph = mean.at_least(_LEAST), mean.graph
    variation = (sd / mean).at_least(_LEAST)
    shortfall = (_gamma_shortfall if kernel == "gamma" else _lognormal_shortfall)(mean, variation)
    reached = [graph.node(0), graph.node(0), *map(shortfall, range(1, from_lag + count + 1))]
    triples = zip(reached, reached[1:], reached[2:], strict=False)
    masses = [(before - 2 * here + after).at_least(0) for before, here, after in triples]
    if from_lag == 1:
        masses[:2] = [masses[0] + masses[1]]
    # A delay that is beyond even the prior's reach falls on the last lag.
    masses[-1] += 1e-9
    scale = 1 / graph.total(masses)
    return [mass * scale for mass in masses]


def _lognormal_shortfall(mean: Node, variation: Node) -> Callable[[int], Node]:
    """The mean of max(x - delay, 0), as a function of x."""
    log_sd = (variation * variation).log1p().sqrt()

    def shortfall(x: int) -> Node:
        z = (math.log(x) - mean.log()) * (1 / log_sd) + log_sd / 2
        return x * below(z) - mean * below(z - log_sd)

    return shortfall


def _gamma_shortfall(mean: Node, variation: Node) -> Callable[[int], Node]:
    """With the cube root taken as normal (Wilson and Hilferty), and scaled to keep the mean."""
    spread = variation.at_most(2.5) / 3
    centre = 1 - spread * spread
    whole = centre * (centre * centre + 3 * spread * spread)
    lowest = -centre / spread

    def part(z: Node, chance: Node) -> Node:
        """The part of the cube's mean that lies below z, which has this chance."""
        density = (z * z * -0.5).exp() * (1 / math.sqrt(math.tau))
        bend = 3 * centre * centre + 2 * spread * spread + z * (3 * centre * spread + z * spread**2)
        return whole * chance - spread * bend * density

    negative = part(lowest, below(lowest))
    scale = mean / (whole - negative)
    unit = (scale.log() / -3).exp() / spread

    def shortfall(x: int) -> Node:
        z = x ** (1 / 3) * unit + lowest
        return x * below(z) - scale * (part(z, below(z)) - negative)

    return shortfall
