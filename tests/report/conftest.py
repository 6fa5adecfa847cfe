"""Made-up findings whose right description is known."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from epitide.results.brief import Brief
from epitide.results.findings import Findings
from epitide.results.group import Group
from epitide.results.rows import LAYOUTS, Rows

LEVELS = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
Z = stats.norm.ppf(LEVELS)


@dataclass(frozen=True)
class MadeUp:
    """Findings as frames, which a test can alter before it asks for them as `found`."""

    estimates: pd.DataFrame
    parameters: pd.DataFrame | None = None
    diagnostics: pd.DataFrame | None = None
    members: pd.DataFrame | None = None
    weights: pd.DataFrame | None = None
    alarms: pd.DataFrame | None = None
    triggers: pd.DataFrame | None = None
    denominators: pd.DataFrame | None = None
    observed: pd.DataFrame | None = None
    imported: pd.DataFrame | None = None
    shared: pd.DataFrame | None = None
    flagged: pd.DataFrame | None = None
    truth: pd.DataFrame | None = None
    adjustments: pd.DataFrame | None = None
    draws: dict = field(default_factory=dict)
    notes: tuple = ()
    settings: dict = field(default_factory=dict)
    step_days: int = 1
    sum_steps: int = 1
    threshold: float | None = None

    @property
    def found(self):
        makers = {name: partial(self._group, name) for name in self.estimates["group"].unique()}
        facts = self.notes, self.adjustments, self.settings, self.step_days
        briefs = {name: Brief.of(make()) for name, make in makers.items()}
        return Findings(makers, briefs, *facts, is_detection=self.threshold is not None)

    def _group(self, name):
        streams = [stream for (stream,) in self._table(name, "observed")]
        facts = self.step_days, self.sum_steps, self.threshold
        return Group(name, partial(self._table, name), streams, *facts, **self.draws)

    def _table(self, group, name):
        frame, layout = getattr(self, name, None), LAYOUTS[name]
        if frame is None:
            return {}
        parts = frame[frame["group"] == group].groupby(["group", *layout.labels], sort=False)
        return {
            key[1:]: Rows(
                rows["date"].to_numpy("datetime64[D]"),
                layout.numbers,
                rows.reindex(columns=layout.numbers).to_numpy(float),
            )
            for key, rows in parts
        }


def table(dates, median, spread, **keys):
    quantiles = {f"q{level}": median + z * spread for level, z in zip(LEVELS, Z, strict=True)}
    return pd.DataFrame({**keys, "date": dates, "mean": median, **quantiles})


def one_group(name, rate, steps, step_days, outbreak):
    """Counts that grow at `rate` a day, known to within 0.01; NaN if they are too few to tell."""
    dates = pd.date_range("2021-01-04", periods=steps + 4, freq=f"{step_days}D")
    level = 200 * np.exp(np.nan_to_num(rate) * (dates - dates[steps - 1]).days.to_numpy())
    past, ahead, flat = dates[:steps], dates[steps:], np.ones(steps)
    variables = {
        "cases": (level[:steps], level[:steps] / 10),
        "expected_cases": (level[:steps], level[:steps] / 20),
        "Rt": (flat * (1 + 5 * rate), 0.05),
        "growth_rate": (flat * rate, 0.01),
        "p_growing": (flat * stats.norm.cdf(rate / 0.01), np.nan),
    }
    parts = [
        table(past, *values, variable=variable, kind=kind)
        for variable, values in variables.items()
        for kind in ("filtered", "smoothed")
    ]
    parts.append(table(ahead, level[steps:], level[steps:] / 5, variable="cases", kind="forecast"))
    for kind, ending in outbreak.items():
        chances = np.concatenate([np.zeros(steps - len(ending)), ending])
        parts.append(table(past, chances, np.nan, variable="p_outbreak", kind=kind))
    random = np.random.default_rng(1)
    counts = random.poisson(level[:steps]).astype(float)
    frames = {
        "estimates": pd.concat(parts),
        "observed": pd.DataFrame({"stream": "cases", "date": past, "value": counts}),
        "parameters": table(past, 0.3 * flat, 0.1 / flat.cumsum() ** 0.3, model="m", parameter="p"),
        "diagnostics": pd.DataFrame(
            {"model": "m", "date": past, "log_evidence": -flat.cumsum(), "ess": 400 * flat}
        ),
    }
    return {key: frame.assign(group=name) for key, frame in frames.items()}


def make_findings(rates=0.05, steps=120, step_days=1, outbreak=None, **fields):
    """`outbreak` gives, for each kind, the last few probabilities of an outbreak."""
    rates = rates if isinstance(rates, dict) else {"all": rates}
    groups = [one_group(*item, steps, step_days, outbreak or {}) for item in rates.items()]
    frames = {key: pd.concat([group[key] for group in groups]) for key in groups[0]}
    if outbreak:
        rows = frames["estimates"].query("variable == 'p_outbreak' and kind == 'filtered'")
        alarms = rows[rows["mean"] >= 0.5].rename(columns={"mean": "p_outbreak"})
        fields |= {"alarms": alarms[["group", "date", "p_outbreak"]], "threshold": 0.5}
    random = np.random.default_rng(1)
    draws = {"prior": random.random(300), "posterior": random.normal(0.3, 0.03, 300)}
    fields["draws"] = {source: {"m": {"p": values}} for source, values in draws.items()}
    return MadeUp(**(frames | fields), step_days=step_days)


@pytest.fixture
def findings():
    return make_findings
