"""Whether a prior holds an estimate back, and a wider one to try."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from epitide.arrays import Floats
from epitide.model.language.priors import Prior
from epitide.notes import Code, Note

# A posterior is piled up when this much of it lies in the outer 5% of the prior,
_PILE, _OUTER_FIVE_PERCENT = 0.35, 1.645
# and this much within a fifth of its median's distance from the bound, where a flat one has 10%.
_AT_THE_BOUND = 0.04
_FAR_OUT = 3.3

_WIDER: dict[str, Callable[..., tuple[float, ...]]] = {
    "normal": lambda mean, sd: (mean, 3 * sd),
    "truncated_normal": lambda mean, sd, low, high: (mean, 3 * sd, low, high),
    "half_normal": lambda sd: (3 * sd,),
    "lognormal": lambda mean, sd: (mean, 2 * sd),
    "exponential": lambda rate: (rate / 3,),
    "gamma": lambda shape, rate: (shape / 4, rate / 4),
    "inverse_gamma": lambda shape, scale: (shape / 2, scale / 2),
    "beta": lambda a, b: (a / 4, b / 4),
}
_ENDS_IN_ITS_BOUNDS = ("uniform", "log_uniform", "truncated_normal")


def prior_warnings(priors: Mapping[str, Prior], positions: Floats, weights: Floats) -> list[Note]:
    found = []
    for (name, prior), column in zip(priors.items(), positions.T, strict=True):
        for side, word, bound in zip((-1, 1), ("lower", "upper"), prior.support, strict=True):
            # A rate or a spread that the data push to 0 has no wider prior to go to.
            if bound == 0 or weights @ (side * column > _OUTER_FIVE_PERCENT) <= _PILE:
                continue
            values, is_chosen = prior.from_normal(column), prior.family in _ENDS_IN_ITS_BOUNDS
            if is_chosen and math.isfinite(bound) and _reaches(bound, values, weights):
                problem = f"is piled against its prior's {word} bound, {bound:g}"
                wider = _with_bound_moved(prior, side)
            elif weights @ (side * _standard_scores(prior, column, values) > _FAR_OUT) > 0.5:
                problem = f"lies far out in its prior's {word} tail"
                wider = Prior(prior.family, _WIDER[prior.family](*prior.arguments))
            else:
                continue
            found.append(
                Note(
                    Code.PRIOR_CONFLICT,
                    f"The estimate of {name} {problem}: the prior is holding it back, or the model "
                    "does not suit the data.",
                    advice="If it can go further, try a wider prior than "
                    f'{prior}, such as --set "{name}={wider}".',
                )
            )
    return found


def _reaches(bound: float, values: Floats, weights: Floats) -> bool:
    """A vague prior's last 5% can hold a whole posterior that is well clear of the bound."""
    distances = np.abs(values - bound)
    order = distances.argsort()
    median = distances[order[np.searchsorted(weights[order].cumsum(), 0.5)]]
    return bool(weights @ (distances <= median / 5) > _AT_THE_BOUND)


def _standard_scores(prior: Prior, positions: Floats, values: Floats) -> Floats:
    """How far out in a tail. Near a bound positions are extreme although the density is not low."""
    if prior.family == "truncated_normal":
        mean, sd, low, high = prior.arguments
        return (values - np.clip(mean, low, high)) / sd
    return positions if prior.family in _WIDER else np.zeros(len(positions))


def _with_bound_moved(prior: Prior, side: int) -> Prior:
    *rest, low, high = prior.arguments
    bound, width = high if side > 0 else low, min(high - low, 2 * rest[1] if rest else math.inf)
    moved = bound * 10.0**side if prior.family == "log_uniform" else bound + side * width
    if moved * bound <= 0:  # Its sign may be what makes the parameter meaningful.
        moved = bound / 4
    return Prior(prior.family, (*rest, low, moved) if side > 0 else (*rest, moved, high))
