"""What imported cases do to a group's local cases, which Rt alone does not show."""

from dataclasses import dataclass

import numpy as np

from epitide.data.periods import DAYS
from epitide.model.variables import Role, Variable
from epitide.results.group import IN_HINDSIGHT, Group
from epitide.results.rows import Rows

_NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class Imports:
    """Local cases stay level when the imported share of all cases is 1 - Rt."""

    days: int
    """The length of the latest period: a week, unless each report covers longer."""
    share: float
    """Of all cases in that period."""
    earlier_share: float
    """In the period before it, whose cases may still be infectious."""
    course: int
    """1 or -1 if the fit of local cases clearly rose or fell between the two periods, or else 0."""

    def are_negligible(self, rt: float) -> bool:
        """Whether they hardly alter the pace that this Rt sets."""
        return max(self.share, self.earlier_share) <= abs(1 - rt) / 10

    def hold_cases_up(self, rt: float) -> bool:
        """Whether local cases are not falling, and imports are much of the reason."""
        least = max(abs(1 - rt) / 2, _NOTABLE_SHARE)
        return self.course >= 0 and max(self.share, self.earlier_share) >= least


def imports_of(group: Group) -> Imports | None:
    """None unless the data give imported cases apart from local ones."""
    for (stream,), imported in group.table("imported").items():
        local, period = group.rows("observed", stream), group.unit(stream).period
        days = DAYS[period] if period else max(7, group.step_days)
        end = imported.dates[-1]
        shares = []
        for last in (end, end - days):
            arrived = _total(imported, last, days)
            shares.append(arrived and arrived / (arrived + _total(local, last, days)))
        fit = group.estimate(Variable.of_stream(stream, Role.EXPECTED).name, *IN_HINDSIGHT)
        return Imports(days, shares[0], shares[1], _course(fit, end, days))
    return None


def _course(fit: Rows | None, end: np.datetime64, days: int) -> int:
    """A change is clear if the two periods' 50% intervals do not overlap."""
    if not fit or fit.dates[0] > end - days:
        return 0
    before = fit.where((end - 2 * days < fit.dates) & (fit.dates <= end - days))
    latest = fit.since(end - days + 1)
    if not before or not latest:
        return 0
    has_risen = latest["q0.25"].mean() > before["q0.75"].mean()
    return int(has_risen) - int(latest["q0.75"].mean() < before["q0.25"].mean())


def _total(rows: Rows | None, last: np.datetime64, days: int) -> float:
    if not rows:
        return 0.0
    return float(np.nansum(rows["value"][(last - days < rows.dates) & (rows.dates <= last)]))
