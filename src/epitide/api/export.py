"""A run's posterior in the form that ArviZ reads."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from epitide import __version__
from epitide.errors import InputError, missing_extra, suggestion
from epitide.results.findings import Findings


def to_arviz(findings: Findings, group: str | None, model: str | None) -> Any:
    """One group's and one model's draws as a single chain."""
    try:
        import arviz
    except ImportError:
        raise missing_extra("Exporting to ArviZ", "arviz") from None

    fitted = findings.diagnostics
    group = _chosen("group", group, fitted["group"])
    model = _chosen("model", model, fitted["model"])
    assert findings.draws is not None  # A run always has them.
    draws = findings.draws.query("group == @group and model == @model")
    if draws.empty:
        raise InputError(
            f"The model {model} estimates no parameter, so it has no posterior to export. "
            "Its states are in run.estimates."
        )
    if not (draws["source"] == "posterior").any():
        raise InputError(f"The model {model} dropped out of the average. Choose another model=.")
    latest = fitted.query("group == @group and model == @model").iloc[-1]
    about = {
        "inference_library": "epitide",
        "inference_library_version": __version__,
        "group": group,
        "model": model,
        "method": findings.settings["method"],
        "date": str(latest["date"].date()),
        "log_evidence": float(latest["log_evidence"]),
        "warnings": "\n".join(
            note.text
            for note in findings.notes
            if note.is_doubt and note.group in (None, "", group)
        ),
    }
    assert findings.observed is not None
    counts = findings.observed.query("group == @group").pivot(
        index="date", columns="stream", values="value"
    )
    return arviz.InferenceData(
        posterior=arviz.dict_to_dataset(_chain(draws, "posterior"), attrs=about),
        prior=arviz.dict_to_dataset(_chain(draws, "prior")),
        observed_data=counts.astype(float).to_xarray(),
    )


def _chosen(what: str, asked: str | None, present: Iterable[str]) -> str:
    names = list(dict.fromkeys(present))
    if asked is None and len(names) > 1:
        raise InputError(f"This run has several {what}s, so give {what}=. {suggestion('', names)}")
    if asked is not None and asked not in names:
        raise InputError(f"This run has no fitted {what} '{asked}'. {suggestion(asked, names)}")
    return names[0] if asked is None else asked


def _chain(draws: pd.DataFrame, source: str) -> dict[str, np.ndarray]:
    """The prior's draws are each parameter's quantiles in order, so they are shuffled apart.

    The posterior's are joint, and keep their order: copies of a particle stay side by side.
    """
    rng = np.random.default_rng(0)
    chain = {}
    for name, values in draws[draws["source"] == source].groupby("parameter", sort=False)["value"]:
        chain[str(name)] = (rng.permutation(values) if source == "prior" else np.array(values))[
            None
        ]
    return chain
