"""The weights with which several models are averaged."""

import numpy as np

from epitide.arrays import Floats
from epitide.inference.weights import normalised
from epitide.options.fitting import Options

_ROUNDING = 1e-9


def evidence_window(options: Options, step_days: int) -> int:
    """In steps that have a count; 0 is the whole past."""
    given = options.evidence_window
    return (14 if step_days == 1 else 4) if given is None else given


def model_weights(log_evidence: Floats, options: Options, step_days: int) -> Floats:
    """From cumulative log evidence up to now (steps by models), NaN for a model that has died."""
    if log_evidence.shape[1] == 1:
        return np.isfinite(log_evidence[-1]).astype(float)
    gains = np.diff(log_evidence, axis=0, prepend=0)
    # Steps with no count are passed over, or a gap would wipe out what the models have shown.
    telling = gains[(np.abs(gains) > _ROUNDING).any(axis=1)]
    recent = telling[-evidence_window(options, step_days) :].sum(axis=0)
    log_weights = recent + np.log(options.model_weights or 1.0)
    return normalised(np.where(np.isnan(log_evidence[-1]), -np.inf, log_weights))
