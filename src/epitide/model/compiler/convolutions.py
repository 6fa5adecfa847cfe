"""Weighted sums over the past: generation times, reporting delays and Hawkes kernels."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy

from epitide.kernel.graph import Node
from epitide.model.compiler.scope import Lowering, Scope
from epitide.model.compiler.uncertain_delays import lag_weight_nodes
from epitide.model.language.errors import ModelError
from epitide.model.language.priors import Prior

LONGEST = 400
_MASS_KEPT = 0.995
_MOMENTS = ("mean", "sd")
_PRIOR_ENDS = np.array([-2.576, 2.576])
"""Of its central 99%, in standard normal units."""
_MOST_PARAMETERS = 6


@dataclass(frozen=True)
class DelayLine:
    """One convolution. Its memory is a list of past values, the newest first.

    A geometric kernel remembers just one number: its own weighted sum.
    """

    weights: list[Node]
    geometric: bool
    from_lag: int
    days: float
    """Between one remembered value and the next."""

    @property
    def length(self) -> int:
        return 1 if self.geometric else len(self.weights) - 1 + self.from_lag

    def value(self, memory: list[Node], newest: Node | None = None) -> Node:
        """The sum for this step. From lag 0, it needs the step's own value too."""
        if self.geometric:
            return (memory if newest is None else self.pushed(memory, newest))[0]
        past = memory if newest is None else [newest, *memory]
        return self.weights[0].graph.weighted_total(self.weights, past)

    def pushed(self, memory: list[Node], newest: Node) -> list[Node]:
        if self.geometric:
            return [self.weights[0] * newest + (1 - self.weights[0]) * memory[0]]
        return [newest, *memory][: self.length]

    def discounted(self, discount: Node) -> Node:
        """The sum of each weight times `discount` to the power of its lag, from lag 1."""
        if self.geometric:
            first = self.weights[0]
            return first * discount / (1 - (1 - first) * discount).at_least(1e-12)
        total = discount.graph.node(0)
        for weight in reversed(self.weights):
            total = (total + weight) * discount
        return total


def delay_line(scope: Scope, name: str) -> DelayLine:
    """The scope holds parameters and built-in names only."""
    lowering, place = scope.lowering, ("convolutions", name)
    convolution = lowering.model.declaration.convolutions[name]
    if lowering.model.feeds_back(convolution.of, (*place, "of")) and convolution.from_lag == 0:
        raise ModelError((*place, "from_lag"), "reported counts feed back from lag 1. Remove this.")
    days = _days_a_lag(lowering, name)
    if convolution.first_weight is not None:
        weights = [scope.amount(convolution.first_weight, (*place, "first_weight"), 1)]
    elif convolution.weights is not None:
        weights = [scope.amount(text, (*place, "weights")) for text in convolution.weights]
    else:
        weights = _timed_weights(scope, name, days)
    if not 0 < len(weights) <= LONGEST:
        raise ModelError(
            place,
            f"it can span over {LONGEST} steps. Shorten it, narrow any priors behind it, or "
            "lengthen time_step.",
        )
    return DelayLine(weights, convolution.kernel == "geometric", convolution.from_lag, days)


def share_remembered(lowering: Lowering, name: str, values: Mapping[str, float]) -> float:
    """Of an estimated kernel at these parameters, within the length that its priors gave it."""
    convolution, days = lowering.model.declaration.convolutions[name], _days_a_lag(lowering, name)
    wanted, *rare = (
        lag_weights(convolution.kernel, mean / days, sd / days, convolution.from_lag)
        for mean, sd in (_moments_at(lowering, name, values), *_rare_moments(lowering, name))
    )
    return sum(wanted[: max(map(len, rare))])


def _days_a_lag(lowering: Lowering, name: str) -> float:
    text, place = lowering.model.declaration.convolutions[name].of, ("convolutions", name, "of")
    return lowering.step_days if lowering.model.feeds_back(text, place) else lowering.dt


def lag_weights(kernel: str, mean: float, sd: float, from_lag: int) -> list[float]:
    """A delay's distribution over whole steps; empty if it is too long.

    An event falls anywhere within its step, so a delay is shared between the two nearest lags.
    That keeps the mean. From lag 1, the mass of lag 0 joins lag 1.
    """
    if mean > LONGEST:
        return []
    lags = np.arange(-1.0, LONGEST + 2)
    masses = np.diff(_expected_shortfall(kernel, mean, sd, lags.clip(min=0)), 2).clip(min=0)
    if from_lag == 1:
        masses = np.concatenate([[masses[0] + masses[1]], masses[2:]])
    kept = masses[: np.searchsorted(masses.cumsum(), _MASS_KEPT) + 1]
    return list(kept / kept.sum()) if kept.sum() >= _MASS_KEPT else []


def _expected_shortfall(kernel: str, mean: float, sd: float, x: np.ndarray) -> np.ndarray:
    """The mean of max(x - delay, 0)."""
    if mean < 1e-6 or sd < 1e-6:
        return (x - mean).clip(min=0)
    if kernel == "gamma":
        shape, scaled = (mean / sd) ** 2, x * mean / sd**2
        return x * scipy.special.gammainc(shape, scaled) - mean * scipy.special.gammainc(
            shape + 1, scaled
        )
    log_sd = math.sqrt(math.log1p((sd / mean) ** 2))
    z = np.log(x.clip(min=1e-300) / mean) / log_sd + log_sd / 2
    return x * scipy.special.ndtr(z) - mean * scipy.special.ndtr(z - log_sd)


def _timed_weights(scope: Scope, name: str, days: float) -> list[Node]:
    """Empty if the kernel is too long."""
    convolution = scope.lowering.model.declaration.convolutions[name]
    kernel, from_lag, (mean, sd) = convolution.kernel, convolution.from_lag, _moments(scope, name)
    if mean.known is not None and sd.known is not None:
        masses = lag_weights(kernel, mean.known / days, sd.known / days, from_lag)
        return [scope.graph.node(mass) for mass in masses]
    lengths = [
        len(lag_weights(kernel, rare_mean / days, rare_sd / days, from_lag))
        for rare_mean, rare_sd in _rare_moments(scope.lowering, name)
    ]
    if not min(lengths):
        return []
    return lag_weight_nodes(kernel, mean / days, sd / days, from_lag, max(lengths))


def _moments(scope: Scope, name: str) -> list[Node]:
    convolution = scope.lowering.model.declaration.convolutions[name]
    return [
        scope.amount(getattr(convolution, key), ("convolutions", name, key)) for key in _MOMENTS
    ]


def _rare_moments(lowering: Lowering, name: str) -> Iterator[tuple[float, float]]:
    """The mean and SD with each parameter behind them at either end of its prior."""
    model, place = lowering.model, ("convolutions", name)
    read = model.names_timing(name)
    ends = {own: p.from_normal(_PRIOR_ENDS) for own, p in model.priors.items() if own in read}
    if len(ends) > _MOST_PARAMETERS:
        raise ModelError(
            place, f"at most {_MOST_PARAMETERS} estimated parameters may set its timing."
        )
    for values in product(*ends.values()):
        yield _moments_at(lowering, name, dict(zip(ends, values, strict=True)))


def _moments_at(lowering: Lowering, name: str, values: Mapping[str, float]) -> tuple[float, float]:
    trial = Lowering(lowering.model, lowering.step_days, lowering.readings)
    numbers = {**lowering.model.parameters, **values}
    trial.parameters = {
        n: trial.graph.node(x) for n, x in numbers.items() if not isinstance(x, Prior)
    }
    mean, sd = (node.known for node in _moments(trial.scope(0), name))
    if mean is None or sd is None:
        raise ModelError(
            ("convolutions", name),
            "its mean and sd cannot vary with time or by chance. Use parameters alone.",
        )
    return mean, sd
