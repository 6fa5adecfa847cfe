"""A small hub in FluSight's style, and the data to fit for it."""

import json

import numpy as np
import pandas as pd

PLACES = {"01": 1.0, "02": 0.3, "04": 2.0}
LEVELS = [0.025, 0.125, 0.5, 0.875, 0.975]
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]


def weeks(first, count):
    return list(pd.date_range(first, periods=count, freq="7D").strftime("%Y-%m-%d"))


def optional(values):
    return {"required": None, "optional": values}


def output(ids, kind="double", is_required=False):
    value = {"type": kind, "minimum": 0}
    return {"output_type_id": {"required": ids}, "is_required": is_required, "value": value}


def task(name, outputs, by_horizon=True):
    ids = {
        "reference_date": optional(weeks("2025-11-22", 10)),
        "target": optional([name]),
        "horizon": optional([-1, 0, 1, 2] if by_horizon else None),
        "location": optional(["US", *PLACES]),
        "target_end_date": optional(weeks("2025-11-15", 14) if by_horizon else None),
    }
    about = {"target_id": name, "target_units": "count", "target_keys": {"target": name}}
    about |= {"is_step_ahead": by_horizon, "time_unit": "week"}
    return {"task_ids": ids, "output_type": outputs, "target_metadata": [about]}


def tasks():
    samples = {"type": "character", "max_length": 15}
    samples |= {"min_samples_per_task": 200, "max_samples_per_task": 300}
    samples |= {"compound_taskid_set": ["reference_date", "location", "target"]}
    sample = {"output_type_id_params": samples, "is_required": False, "value": {"type": "integer"}}
    found = [
        task("wk inc flu hosp", {"quantile": output(LEVELS, is_required=True), "sample": sample}),
        task("wk flu hosp rate change", {"pmf": output(CATEGORIES)}),
        task("peak inc flu hosp", {"quantile": output(LEVELS)}, False),
        task("peak week inc flu hosp", {"pmf": output(weeks("2025-11-22", 27))}, False),
    ]
    due = {"relative_to": "reference_date", "start": -6, "end": -3}
    only = {"round_id_from_variable": True, "round_id": "reference_date", "submissions_due": due}
    return {"rounds": [only | {"model_tasks": found}]}


def write_hub(folder, config, **admin):
    (folder / "hub-config").mkdir(parents=True, exist_ok=True)
    (folder / "hub-config" / "tasks.json").write_text(json.dumps(config), encoding="utf-8")
    if admin:
        (folder / "hub-config" / "admin.json").write_text(json.dumps(admin), encoding="utf-8")
    return folder


def admissions(first, last):
    dates, rng = pd.date_range(first, last, freq="7D"), np.random.default_rng(1)
    from_peak = ((dates - pd.Timestamp("2026-01-31")).days.to_numpy() / 7 + 26) % 52.18 - 26
    wave = 30 + 1000 * np.exp(-0.5 * (from_peak / 5) ** 2)
    parts = (
        pd.DataFrame({"date": dates, "location": place, "value": rng.poisson(size * wave)})
        for place, size in PLACES.items()
    )
    return pd.concat(parts, ignore_index=True)
