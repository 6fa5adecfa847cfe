"""The random draws that formulas may make, each with the typical value that stands in for it."""

from collections.abc import Callable
from typing import NamedTuple

from epitide.kernel.graph import Node
from epitide.model.families import negative_binomial

LARGEST_RATE = 1e18


class Draw(NamedTuple):
    arguments: str
    random: Callable[..., Node]
    mean: Callable[..., Node]
    limits: dict[int, float]
    """For each argument that must not be negative, by position, its largest value."""


def _integers(low: Node, high: Node) -> Node:
    return (low + (high - low + 1) * low.graph.uniform()).floor()


def _beta(a: Node, b: Node) -> Node:
    first = a.graph.gamma(a)
    return first / (first + a.graph.gamma(b))


def student_scale(df: Node) -> Node:
    """The random factor that turns a normal draw into a Student t draw."""
    return (df / 2 / df.graph.gamma(df / 2)).sqrt()


DRAWS = {
    "uniform": Draw(
        "low, high", lambda a, b: a + (b - a) * a.graph.uniform(), lambda a, b: (a + b) / 2, {}
    ),
    "integers": Draw("low, high", _integers, lambda a, b: (a + b) / 2, {}),
    "normal": Draw(
        "mean, sd", lambda m, s: m + s * m.graph.normal(), lambda m, s: m, {1: LARGEST_RATE}
    ),
    "lognormal": Draw(
        "log_mean, log_sd",
        lambda m, s: (m + s * m.graph.normal()).exp(),
        lambda m, s: (m + s * s / 2).exp(),
        {1: LARGEST_RATE},
    ),
    "student_t": Draw(
        "df", lambda df: df.graph.normal() * student_scale(df), lambda df: df * 0, {0: LARGEST_RATE}
    ),
    "exponential": Draw(
        "rate", lambda r: -r.graph.uniform().log() / r, lambda r: 1 / r, {0: LARGEST_RATE}
    ),
    "gamma": Draw(
        "shape, rate",
        lambda a, b: a.graph.gamma(a) / b,
        lambda a, b: a / b,
        {0: LARGEST_RATE, 1: LARGEST_RATE},
    ),
    "beta": Draw("a, b", _beta, lambda a, b: a / (a + b), {0: LARGEST_RATE, 1: LARGEST_RATE}),
    "poisson": Draw("mean", lambda m: m.graph.poisson(m), lambda m: m, {0: LARGEST_RATE}),
    "binomial": Draw(
        "trials, chance",
        lambda n, p: n.graph.binomial(n.round(), p),
        lambda n, p: n * p,
        {0: LARGEST_RATE, 1: 1.0},
    ),
    "negative_binomial": Draw(
        "mean, dispersion", negative_binomial, lambda m, _: m, {0: LARGEST_RATE, 1: LARGEST_RATE}
    ),
}
