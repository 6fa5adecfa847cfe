"""Probabilities of the standard normal distribution on a tape, precise far into its tails."""

from functools import cache

import numpy as np

from epitide.kernel.graph import Node

_FURTHEST = 1e8


def log_between(low: Node, high: Node) -> Node:
    """The log probability of an interval, whose ends may be infinite."""
    low, high = (end.at_least(-_FURTHEST).at_most(_FURTHEST) for end in (low, high))
    # Mirrored into the upper half, where the difference of two tails loses no digits.
    near, far = low.at_least(-high), high.at_least(-low)
    beyond = _log_above(near.at_least(-near))
    above_near = near.less(0).select((-beyond.exp()).log1p(), beyond)
    return above_near + (-(_log_above(far) - above_near).at_most(-1e-12).expm1()).log()


def below(z: Node) -> Node:
    tail = _log_above(z.at_least(-z).at_most(_FURTHEST)).exp()
    return z.less(0).select(tail, 1 - tail)


def _log_above(z: Node) -> Node:
    """For z of 0 or more."""
    t, rest = 3 / (3 + z), z.graph.node(0)
    for coefficient in _coefficients():
        rest = rest * t + coefficient
    return rest + t.log() - z * z / 2


@cache
def _coefficients() -> list[float]:
    """What is left of the log tail is smooth in t, and this polynomial is within 1e-8 of it."""
    from scipy.special import erfcx

    t = (1 + np.cos(np.pi * (np.arange(64) + 0.5) / 64)) / 2
    return np.polyfit(t, np.log(erfcx((3 / t - 3) / np.sqrt(2)) / 2 / t), 12).tolist()
