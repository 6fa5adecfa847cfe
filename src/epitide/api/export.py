"""A run's posterior in the form that ArviZ reads."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from epitide import __version__
from epitide.arrays import Floats
from epitide.errors import InputError, missing_extra, suggestion
from epitide.results.findings import Findings
from epitide.results.writing import as_frame


def to_arviz(findings: Findings, group: str | None, model: str | None) -> Any:
    """One group's and one model's draws as a single chain."""
    try:
        import arviz
    except ImportError:
        raise missing_extra("Exporting to ArviZ", "arviz") from None

    group = _chosen("group", group, findings.makers)
    fitted = findings.group(group)
    model = _chosen("model", model, fitted.prior)
    if not fitted.prior[model]:
        raise InputError(
            f"The model {model} estimates no parameter, so it has no posterior to export. "
            "Its states are in run.estimates."
        )
    if not fitted.posterior.get(model):
        raise InputError(f"The model {model} dropped out of the average. Choose another model=.")
    diagnostics = fitted.table("diagnostics")[model,]
    about = {
        "inference_library": "epitide",
        "inference_library_version": __version__,
        "group": group,
        "model": model,
        "method": findings.settings["method"],
        "date": str(diagnostics.dates[-1]),
        "log_evidence": float(diagnostics["log_evidence"][-1]),
        "warnings": "\n".join(
            note.text
            for note in findings.notes
            if note.is_doubt and note.group in (None, "", group)
        ),
    }
    observed = as_frame("observed", [(group, fitted.table("observed"))])
    counts = observed.pivot(index="date", columns="stream", values="value")
    return arviz.InferenceData(
        posterior=arviz.dict_to_dataset(_chain(fitted.posterior[model]), attrs=about),
        prior=arviz.dict_to_dataset(_chain(_shuffled(fitted.prior[model]))),
        observed_data=counts.astype(float).to_xarray(),
    )


def _chosen(what: str, asked: str | None, present: Iterable[str]) -> str:
    names = list(dict.fromkeys(present))
    if asked is None and len(names) > 1:
        raise InputError(f"This run has several {what}s, so give {what}=. {suggestion('', names)}")
    if asked is not None and asked not in names:
        raise InputError(f"This run has no fitted {what} '{asked}'. {suggestion(asked, names)}")
    return names[0] if asked is None else asked


def _chain(draws: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: np.array(values)[None] for name, values in draws.items()}


def _shuffled(prior: Mapping[str, Floats]) -> dict[str, Floats]:
    """The prior's draws are each parameter's quantiles in order, whereas a chain's are joint."""
    rng = np.random.default_rng(0)
    return {name: rng.permutation(np.array(values)) for name, values in prior.items()}
