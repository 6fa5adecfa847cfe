"""Priors, each as a map from a standard normal variable to the parameter.

Inference moves in those variables: they are unbounded, and every Jacobian is in the map.
"""

import ast
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # It loads `special`, which is slow, only for a prior that needs it.

from epitide.arrays import Floats
from epitide.model.language import formulas
from epitide.model.language.errors import ModelError, Place

_RAREST_DRAWS = np.array([-5.0, 5.0])


class _Family(NamedTuple):
    arguments: str
    from_normal: Callable[..., Floats]
    support: Callable[..., tuple[float, float]]
    is_valid: Callable[..., bool]


def _uniform(z: Floats, low: float, high: float) -> Floats:
    return low + (high - low) * scipy.special.ndtr(z)


def _truncated_normal(z: Floats, mean: float, sd: float, low: float, high: float) -> Floats:
    if low > mean:  # Mirrored, since the normal's lower tail is the one kept accurately.
        return -_truncated_normal(-z, -mean, sd, -high, -low)
    below, up_to = scipy.special.log_ndtr([(low - mean) / sd, (high - mean) / sd])
    share = np.logaddexp(below + scipy.special.log_ndtr(-z), up_to + scipy.special.log_ndtr(z))
    return np.clip(mean + sd * scipy.special.ndtri_exp(np.minimum(share, 0)), low, high)


def _gamma(z: Floats, shape: float) -> Floats:
    tail = scipy.special.ndtr(-np.abs(z))
    return np.where(
        z < 0, scipy.special.gammaincinv(shape, tail), scipy.special.gammainccinv(shape, tail)
    )


def _positive(*_: float) -> tuple[float, float]:
    return 0.0, math.inf


def _all_positive(*arguments: float) -> bool:
    return min(arguments) > 0


FAMILIES = {
    "uniform": _Family("low, high", _uniform, lambda a, b: (a, b), lambda a, b: a < b),
    "log_uniform": _Family(
        "low, high",
        lambda z, a, b: np.exp(_uniform(z, math.log(a), math.log(b))),
        lambda a, b: (a, b),
        lambda a, b: 0 < a < b,
    ),
    "normal": _Family(
        "mean, sd",
        lambda z, m, s: m + s * z,
        lambda m, s: (-math.inf, math.inf),
        lambda m, s: s > 0,
    ),
    "truncated_normal": _Family(
        "mean, sd, low, high",
        _truncated_normal,
        lambda m, s, a, b: (a, b),
        lambda m, s, a, b: s > 0 and a < b,
    ),
    "half_normal": _Family(
        "sd",
        lambda z, s: -s * scipy.special.ndtri(scipy.special.ndtr(-z) / 2),
        _positive,
        _all_positive,
    ),
    "lognormal": _Family(
        "log_mean, log_sd", lambda z, m, s: np.exp(m + s * z), _positive, lambda m, s: s > 0
    ),
    "exponential": _Family(
        "rate", lambda z, rate: -scipy.special.log_ndtr(-z) / rate, _positive, _all_positive
    ),
    "gamma": _Family("shape, rate", lambda z, a, b: _gamma(z, a) / b, _positive, _all_positive),
    "inverse_gamma": _Family(
        "shape, scale", lambda z, a, b: b / _gamma(-z, a), _positive, _all_positive
    ),
    "beta": _Family(
        "a, b",
        lambda z, a, b: scipy.special.betaincinv(a, b, scipy.special.ndtr(z)),
        lambda a, b: (0.0, 1.0),
        _all_positive,
    ),
}


@dataclass(frozen=True)
class Prior:
    family: str
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{value:.4g}' for value in self.arguments)})"

    def from_normal(self, z: Floats) -> Floats:
        return FAMILIES[self.family].from_normal(z, *self.arguments)

    @property
    def support(self) -> tuple[float, float]:
        return FAMILIES[self.family].support(*self.arguments)


def parameter_values(priors: Iterable[Prior], positions: Floats) -> Floats:
    """Parameters from their standard normal variables, a column for each prior."""
    values = np.empty(positions.shape)
    for column, prior in enumerate(priors):
        values[:, column] = prior.from_normal(positions[:, column])
    return values


def prior_or_value(text: str, place: Place) -> Prior | float:
    """Read a parameter's entry: `"uniform(0, 1)"` or a number such as `"1 / 3"`."""
    match tree := formulas.parse(text, place):
        case ast.Call(ast.Name(name), parts) if name not in formulas.FUNCTIONS:
            formulas.check_call(name, len(parts), FAMILIES, place)
            arguments = tuple(formulas.constant(part, place) for part in parts)
            if not FAMILIES[name].is_valid(*arguments):
                raise ModelError(
                    place,
                    f"'{text}' is not a distribution. In {name}({FAMILIES[name].arguments}), "
                    "spreads, shapes and rates are above 0, and low is below high.",
                )
            prior = Prior(name, arguments)
            with np.errstate(all="ignore"):
                if not np.isfinite(prior.from_normal(_RAREST_DRAWS)).all():
                    raise ModelError(
                        place, f"'{text}' can give values too extreme to compute with. Narrow it."
                    )
            return prior
    return formulas.constant(tree, place)
