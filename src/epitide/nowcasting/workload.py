"""Whether reports come later when there are more of them.

The delays at each age are learned from older dates. While an epidemic grows those had fewer cases,
and if staff fall behind under load then more is still to come than those dates suggest.
"""

import numpy as np

from epitide.arrays import Floats
from epitide.nowcasting.delays import Delays

_LAG_STEPS = {1: 8, 7: 3}
"""How old, on average, the reports are that the current delays rest on."""
_FEW = 20
"""Cases in a week that are no load to speak of."""
_MOST_EXTRA = 1.5
_USUAL_STRAIN, _STRAIN_SD = 0.2, 0.25
"""The prior of the power of the load by which what is still to come grows."""


def extra_load(delays: Delays) -> Floats:
    """Snapshots by age: the log of the load on a date, over that on the dates it learns from."""
    triangle, ages = delays.triangle, delays.triangle.longest + 1
    shares = np.isfinite(triangle.counts).astype(float)
    shares[:, :ages] *= delays.shares
    # A date's own count is left out, since its chance error is also in the nowcast.
    gaps = np.arange(shares.shape[1])[:, None] - np.arange(shares.shape[1])
    week_before = ((gaps > 0) & (gaps <= triangle.period)).astype(float)
    seen, cases = shares @ week_before, np.nan_to_num(triangle.counts).clip(0) @ week_before
    loads = np.log(cases / (seen + 1e-9) * triangle.period + _FEW)

    teachers = np.arange(1, ages) + _LAG_STEPS[triangle.step_days]
    usual = np.exp(delays.log_shares[-1]).mean(axis=0)
    weights = (np.diff(usual).clip(0)[:, None] + 1e-9) * np.tri(ages - 1, ages)
    known = seen[:, teachers] > 0
    total = known @ weights
    before = (loads[:, teachers] * known) @ weights / (total + 1e-30)
    extra = np.where((total > 0) & (seen[:, :ages] > 0), loads[:, :ages] - before, 0)
    return extra.clip(-_MOST_EXTRA, _MOST_EXTRA)


def fit_strain(loads: Floats, errors: Floats, precisions: Floats) -> tuple[float, float]:
    """The slope of past nowcasts' log errors in their extra loads, and its standard deviation."""
    precision = (precisions * loads**2).sum() + 1 / _STRAIN_SD**2
    slope = ((precisions * loads * errors).sum() + _USUAL_STRAIN / _STRAIN_SD**2) / precision
    return float(slope), float(precision**-0.5)
