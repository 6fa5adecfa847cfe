"""What a saved run keeps of a Python model: no code, but enough to know the object again."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from epitide.model.python.calls import trial_of
from epitide.model.python.definition import PythonModel

Fingerprint = Mapping[str, Any]


def document_of(model: PythonModel) -> dict[str, Any]:
    return model.declaration.model_dump(exclude_defaults=True)


def fingerprint_of(
    model: PythonModel, date: datetime.date, step_days: int, covariates: Mapping[str, float]
) -> Fingerprint:
    """How the model behaves in its first period, from a fixed seed."""
    trial = trial_of(model, date, step_days, covariates)
    return {
        "date": date.isoformat(),
        "step_days": step_days,
        "covariates": dict(covariates),
        "state": [[name, *trial.state[name].shape[1:]] for name in sorted(trial.state)],
        "outputs": list(trial.outputs),
        "numpy": np.__version__,
        "numbers": trial.numbers(),
    }


def check_same(saved: PythonModel, offered: PythonModel, fingerprint: Fingerprint) -> None:
    """Carrying on with another model would mix two models' particles without a sign."""
    difference = _difference(saved, offered, fingerprint)
    if difference:
        raise saved.mistake(
            f"this object is not the one that the run was fitted with, as {difference}. "
            "Pass the original, or fit the new one from the start."
        )


def _difference(saved: PythonModel, offered: PythonModel, fingerprint: Fingerprint) -> str | None:
    if list(saved.declaration.streams.items()) != list(offered.declaration.streams.items()):
        return "its streams differ"
    for key in ("parameters", "population", "covariates", "theta_particles"):
        if getattr(saved.declaration, key) != getattr(offered.declaration, key):
            return f"its `{key}` has changed"
    date = datetime.date.fromisoformat(fingerprint["date"])
    model, covariates = replace(saved, code=offered.code), fingerprint.get("covariates") or {}
    now = fingerprint_of(model, date, fingerprint["step_days"], covariates)
    for key in ("state", "outputs"):
        if now[key] != fingerprint[key]:
            return f"the names or shapes in its {key} have changed"
    # Another NumPy may draw other numbers from the same seed.
    if now["numpy"] == fingerprint["numpy"] and not (
        np.shape(now["numbers"]) == np.shape(fingerprint["numbers"])
        and np.allclose(now["numbers"], fingerprint["numbers"], rtol=1e-9, atol=1e-12)
    ):
        return "it gives other numbers from the same seed"
    return None
