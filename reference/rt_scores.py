"""Scores of estimates of Rt against the truth."""

import numpy as np
from scipy import interpolate, special

import epitide
from epitide.arrays import Floats

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


FIRST_SCORED_DAY = 21
"""Before this, Cori's estimator lacks the past cases that it divides by."""


_FINE_LEVELS = (np.arange(200) + 0.5) / 200


def rt_quantiles(run: epitide.Run, kind: str) -> Floats:
    rows = run.estimates.query(f"variable == 'Rt' and kind == '{kind}'")
    return rows[[f"q{level}" for level in LEVELS]].to_numpy()


def crps(quantiles: Floats, truth: Floats) -> Floats:
    """By day. Both estimators' five quantiles are filled in alike, linearly in normal scores."""
    line = interpolate.make_interp_spline(special.ndtri(LEVELS), quantiles, k=1, axis=1)
    errors = line(special.ndtri(_FINE_LEVELS)) - truth[:, None]
    return (2 * ((errors > 0) - _FINE_LEVELS) * errors).mean(axis=1)
