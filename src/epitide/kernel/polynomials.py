"""Polynomials of vectors. Their coefficients are worked out while the kernel is compiled."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from epitide.kernel.simd import intrinsic
from epitide.kernel.tape import LANES


def polynomial(coefficients: Iterable[float]) -> Any:
    """A compiled function of a vector, by Horner's rule. The constant term comes first."""
    terms = [float(coefficient) for coefficient in coefficients]

    @intrinsic
    def evaluate(typing: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def horner(x: Any, parts: list[Any]) -> Any:
                *lower, total = parts
                for part in reversed(lower):
                    product = builder.fmul(total, x, flags=("contract",))
                    total = builder.fadd(product, part, flags=("contract",))
                return total

            x = values[0]
            parts = [x.type([term] * LANES) for term in terms]
            # One chain would leave the CPU waiting for each term, so even and odd powers go apart.
            square = builder.fmul(x, x)
            return horner(x, [horner(square, parts[::2]), horner(square, parts[1::2])])

        return vector(vector), emit

    return evaluate


def economised(series: Iterable[float], terms: int, low: float, high: float) -> Any:
    """A power series cut to this many terms, with its error spread evenly from `low` to `high`."""
    kept = np.array(list(series))
    while len(kept) > terms:
        ripple = Chebyshev.basis(len(kept) - 1, [low, high]).convert(kind=Polynomial).coef
        kept = (kept - ripple * (kept[-1] / ripple[-1]))[:-1]
    return polynomial(kept)


def fitted(function: Callable[[float], float], terms: int, low: float, high: float) -> Any:
    """The polynomial that meets the function at the Chebyshev points from `low` to `high`."""
    through = Chebyshev.interpolate(np.vectorize(function), terms - 1, [low, high])
    return polynomial(through.convert(kind=Polynomial).coef)
