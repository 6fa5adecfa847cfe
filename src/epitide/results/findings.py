"""Everything a run has to show, as plain tables: what reports and summaries are made from."""

from dataclasses import dataclass, field

import pandas as pd

from epitide.model.variables import Variable
from epitide.notes import Note


@dataclass(frozen=True, eq=False)
class Findings:
    """The tables of a run. Dates are datetime64; Q is mean, q0.025, q0.25, q0.5, q0.75, q0.975.

    Attributes:
        estimates: group, variable, kind, date, Q. A probability is in `mean`, with NaN
            quantiles. Rt, growth_rate and p_growing are NaN where too few cases inform them.
        parameters: group, model, parameter, date, Q.
        diagnostics: group, model, date, log_evidence, ess, acceptance, moves, distinct,
            theta_particles, state_particles, window, likelihood_sd, particle_steps; NaN where
            one does not apply.
        members: as `estimates`, with model.
        weights: group, model, date, weight.
        alarms: group, date, p_outbreak.
        observed: group, stream, date, value.
        flagged: group, stream, date, value, expected: the counts treated as outliers.
        adjustments: group, stream, date, before, after, reason.
        draws: group, model, parameter, source ("prior" or "posterior"), value.
        step_days: the days from one date to the next.
        settings: the model, method, seed and so on, as they are to be displayed.
        truth: group, variable, date, value, where the data were simulated.
        threshold: the outbreak probability that raises an alarm.
        sum_steps: above 1, the streams' estimates are trailing totals over this many steps;
            `observed` and `flagged` still hold single steps.
        variables: the part that each variable of `estimates` plays.
    """

    estimates: pd.DataFrame
    parameters: pd.DataFrame
    diagnostics: pd.DataFrame
    members: pd.DataFrame | None = None
    weights: pd.DataFrame | None = None
    alarms: pd.DataFrame | None = None
    observed: pd.DataFrame | None = None
    flagged: pd.DataFrame | None = None
    adjustments: pd.DataFrame | None = None
    draws: pd.DataFrame | None = None
    notes: tuple[Note, ...] = ()
    step_days: int = 1
    settings: dict[str, str] = field(default_factory=dict)
    truth: pd.DataFrame | None = None
    threshold: float | None = None
    sum_steps: int = 1
    variables: tuple[Variable, ...] = ()
