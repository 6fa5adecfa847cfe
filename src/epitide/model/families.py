"""The observation families: how an expected figure becomes a reported one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from epitide.kernel.graph import Node
from epitide.model.normal_tail import log_between

# Below this the negative binomial is Poisson in all but its rounding errors.
_LEAST_DISPERSION = 1e-9
_MOST_ADDED = 20
"""A range of up to so many counts has its probability added up exactly."""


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
    trials: Node
    """What the figure is out of, for a family that has a denominator."""


@dataclass(frozen=True)
class Family:
    log_density: Callable[[Node, Expectation], Node]
    draw: Callable[[Expectation], Node]
    dispersion: Dispersion
    is_whole: bool = True
    """Whether its figures are whole numbers. No figure is negative."""
    has_trials: bool = False
    """If so a model gives the chance of each, and not the mean."""
    spread_key: str = "dispersion"
    """The key of a stream that gives `Expectation.dispersion`."""
    score: Callable[[Node, Expectation], Node] | None = None
    """The normal quantile of the chance of a figure up to this one. By default, from moments."""
    ratio: Callable[[Node, Expectation], Node] | None = None
    """The chance of the next whole number over the chance of this one."""

    def log_within(self, low: Node, high: Node, of: Expectation) -> Node:
        """The log probability of a figure in this range, with both ends."""
        score, half = self.score or _score_by_moments, 0.5 * self.is_whole
        lowest = low.select(score(low - half, of), -math.inf)
        wide = log_between(lowest, score(high + half, of))
        if self.ratio is None:
            return wide
        total = low.graph.node(1)
        for step in reversed(range(_MOST_ADDED - 1)):
            ratio = self.ratio(low + step, of).at_most(1e15)
            total = 1 + (low + step).less(high).select(ratio * total, 0)
        return (high - low).less(_MOST_ADDED).select(self.log_density(low, of) + total.log(), wide)


def _score_by_moments(figure: Node, of: Expectation) -> Node:
    return _gamma_score(figure, of.mean, 1 / of.mean + of.dispersion)


def _gamma_score(figure: Node, mean: Node, relative_variance: Node) -> Node:
    """Wilson and Hilferty's approximation: the cube root of a gamma variable is nearly normal."""
    spread = relative_variance / 9
    return (((figure / mean).log() / 3).exp() - 1 + spread) / spread.sqrt()


def _log_poisson(count: Node, of: Expectation) -> Node:
    return count.select(count * of.mean.log(), 0) - of.mean - (count + 1).log_gamma()


def _log_negative_binomial(count: Node, of: Expectation) -> Node:
    spread = of.dispersion.at_least(_LEAST_DISPERSION)
    size, odds = 1 / spread, of.mean * spread
    ways = (count + size).log_gamma() - size.log_gamma() - (count + 1).log_gamma()
    # A count of 0 has no use for the log of the odds, which may be infinite.
    log_odds = (of.mean * spread + count.equal(0)).log()
    return count * log_odds - (count + size) * odds.log1p() + ways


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


def _negative_binomial_ratio(count: Node, of: Expectation) -> Node:
    return of.mean * (1 + count * of.dispersion) / (1 + of.mean * of.dispersion) / (count + 1)


def _rounded_score(figure: Node, of: Expectation) -> Node:
    return (figure - of.mean) / of.dispersion.at_least(1e-30).sqrt()


def _log_rounded(count: Node, of: Expectation) -> Node:
    low = count.select(_rounded_score(count - 0.5, of), -math.inf)
    return log_between(low, _rounded_score(count + 0.5, of))


def _draw_rounded(of: Expectation) -> Node:
    return (of.mean + of.dispersion.sqrt() * of.mean.graph.normal()).round().at_least(0)


def _chance(of: Expectation) -> Node:
    return (of.mean / of.trials.at_least(1)).at_least(1e-300).at_most(1 - 1e-15)


def _log_ways(count: Node, trials: Node) -> Node:
    return (trials + 1).log_gamma() - (count + 1).log_gamma() - (trials - count + 1).log_gamma()


def _log_binomial(count: Node, of: Expectation) -> Node:
    chance = _chance(of)
    return (
        _log_ways(count, of.trials) + count * chance.log() + (of.trials - count) * (-chance).log1p()
    )


def _beta_shapes(of: Expectation) -> tuple[Node, Node]:
    """The dispersion is the variance of the log odds, when that is small."""
    # Shapes much larger would lose the density in rounding errors.
    chance = _chance(of).at_least(1e-12)
    total = (1 / (of.dispersion * chance * (1 - chance))).at_most(1e10)
    return total * chance, total * (1 - chance)


def _log_beta(a: Node, b: Node) -> Node:
    return a.log_gamma() + b.log_gamma() - (a + b).log_gamma()


def _log_beta_binomial(count: Node, of: Expectation) -> Node:
    a, b = _beta_shapes(of)
    return (
        _log_ways(count, of.trials) + _log_beta(a + count, b + of.trials - count) - _log_beta(a, b)
    )


def _draw_beta_binomial(of: Expectation) -> Node:
    graph = of.mean.graph
    first, second = map(graph.gamma, _beta_shapes(of))
    return graph.binomial(of.trials, first / (first + second).at_least(1e-300))


def _binomial_ratio(count: Node, of: Expectation) -> Node:
    return (of.trials - count).at_least(0) / (count + 1) * (_chance(of) / (1 - _chance(of)))


def _beta_binomial_ratio(count: Node, of: Expectation) -> Node:
    (a, b), left = _beta_shapes(of), (of.trials - count).at_least(0)
    return left / (count + 1) * (a + count) / (b + (left - 1).at_least(0))


def _share_score(figure: Node, of: Expectation) -> Node:
    failure = 1 - _chance(of)
    return _gamma_score(figure, of.mean, failure / of.mean + of.dispersion * failure**2)


def _log_variance(of: Expectation) -> Node:
    return of.dispersion.at_least(_LEAST_DISPERSION).log1p()


def _lognormal_score(figure: Node, of: Expectation) -> Node:
    return ((figure / of.mean).log() + _log_variance(of) / 2) / _log_variance(of).sqrt()


def _log_lognormal(figure: Node, of: Expectation) -> Node:
    square = _lognormal_score(figure, of) ** 2
    return (square + (_log_variance(of) * math.tau).log()) * -0.5 - figure.log()


def _draw_lognormal(of: Expectation) -> Node:
    variance = _log_variance(of)
    return of.mean * (variance.sqrt() * variance.graph.normal() - variance / 2).exp()


def _log_gamma(figure: Node, of: Expectation) -> Node:
    shape = 1 / of.dispersion.at_least(_LEAST_DISPERSION)
    scaled = figure * shape / of.mean
    return shape * scaled.log() - scaled - shape.log_gamma() - figure.log()


def _draw_gamma(of: Expectation) -> Node:
    spread = of.dispersion.at_least(_LEAST_DISPERSION)
    return of.mean * spread * spread.graph.gamma(1 / spread)


FAMILIES = {
    "poisson": Family(
        _log_poisson,
        lambda of: of.mean.graph.poisson(of.mean),
        Dispersion.REFUSED,
        score=lambda figure, of: _gamma_score(figure, of.mean, 1 / of.mean),
        ratio=lambda count, of: of.mean / (count + 1),
    ),
    "negative-binomial": Family(
        _log_negative_binomial,
        lambda of: negative_binomial(of.mean, of.dispersion),
        Dispersion.NEEDED,
        ratio=_negative_binomial_ratio,
    ),
    "normal": Family(
        _log_normal,
        _draw_normal,
        Dispersion.OPTIONAL,
        score=lambda figure, of: (figure - of.mean) / _normal_variance(of).sqrt(),
    ),
    "rounded-normal": Family(
        _log_rounded, _draw_rounded, Dispersion.NEEDED, spread_key="variance", score=_rounded_score
    ),
    "binomial": Family(
        _log_binomial,
        lambda of: of.mean.graph.binomial(of.trials, _chance(of)),
        Dispersion.REFUSED,
        has_trials=True,
        score=lambda figure, of: _gamma_score(figure, of.mean, (1 - _chance(of)) / of.mean),
        ratio=_binomial_ratio,
    ),
    "beta-binomial": Family(
        _log_beta_binomial,
        _draw_beta_binomial,
        Dispersion.NEEDED,
        has_trials=True,
        score=_share_score,
        ratio=_beta_binomial_ratio,
    ),
    "lognormal": Family(
        _log_lognormal, _draw_lognormal, Dispersion.NEEDED, is_whole=False, score=_lognormal_score
    ),
    "gamma": Family(
        _log_gamma,
        _draw_gamma,
        Dispersion.NEEDED,
        is_whole=False,
        score=lambda figure, of: _gamma_score(figure, of.mean, of.dispersion + _LEAST_DISPERSION),
    ),
}
"""By the name that a stream gives as its `distribution`."""
