"""A run's posterior in the form that ArviZ reads."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epitide import __version__
from epitide.api.choosing import chosen
from epitide.api.drawing import Drawing
from epitide.arrays import Floats
from epitide.errors import InputError, missing_extra
from epitide.results.findings import Findings
from epitide.results.joint_paths import JointPaths
from epitide.results.writing import as_frame

_AXES = ("chain", "draw", "date")


def to_arviz(
    findings: Findings, drawing: Drawing, group: str | None, model: str | None, paths: int | None
) -> Any:
    """One group's and one model's draws as a single chain."""
    try:
        import arviz
        import xarray
    except ImportError:
        raise missing_extra("Exporting to ArviZ", "arviz") from None

    group = chosen("group", group, findings.makers)
    fitted = findings.group(group)
    model = chosen("model", model, fitted.prior)
    if not fitted.prior[model] and paths is None:
        raise InputError(
            f"The model {model} estimates no parameter, so it has no posterior to export. "
            "For its states, give paths=100."
        )
    if (track := drawing.fits[group].track) and model in track.deaths:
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
    }
    doubts = [n.text for n in findings.notes if n.is_doubt and n.group in (None, "", group)]
    observed = as_frame("observed", [(group, fitted.table("observed"))])
    counts = observed.pivot(index="date", columns="stream", values="value")
    groups = {
        "posterior": _dataset(fitted.posterior.get(model, {})),
        "prior": _dataset(_shuffled(fitted.prior[model])),
        "observed_data": counts.astype(float).to_xarray(),
    }
    if paths is not None:
        [(_, [joint])] = drawing.paths(paths, None, group, model)
        groups |= _path_groups(joint)
        doubts += [note.text for note in joint.notes]
    groups["posterior"].attrs = about | {"warnings": "\n".join(doubts)}
    groups = {name: dataset for name, dataset in groups.items() if dataset.data_vars}
    if int(arviz.__version__.partition(".")[0]) < 1:
        return arviz.InferenceData(**groups)
    return xarray.DataTree.from_dict({name: _unslashed(each) for name, each in groups.items()})


def _unslashed(dataset: Any) -> Any:
    """A tree would take a slash in a variable's name for a path."""
    return dataset.rename({name: name.replace("/", "_") for name in dataset.data_vars})


def _path_groups(joint: JointPaths) -> dict[str, Any]:
    """The streams go where ArviZ looks for replicated and for future data."""
    known, dates = len(joint.simulator.timeline), joint.dates
    streams = {name: joint.variables[name] for name in joint.simulator.stream_names}
    hidden = {name: paths for name, paths in joint.variables.items() if name not in streams}
    figures = _dataset(streams, dates)
    groups = {
        "posterior": _dataset(joint.parameters | hidden, dates),
        "posterior_predictive": figures.isel(date=slice(known)),
    }
    future = {"predictions": figures.isel(date=slice(known, None))}
    return groups | (future if len(dates) > known else {})


def _dataset(draws: Mapping[str, Floats], dates: np.ndarray | None = None) -> Any:
    """As one chain, from values by draw or by date and draw."""
    import xarray

    chains = {name: np.array(values).T[None] for name, values in draws.items()}
    found = xarray.Dataset({name: (_AXES[: each.ndim], each) for name, each in chains.items()})
    labels: dict[Any, Any] = {axis: np.arange(size) for axis, size in found.sizes.items()}
    if dates is not None and "date" in labels:
        labels["date"] = dates.astype("M8[ns]")
    return found.assign_coords(labels)


def _shuffled(prior: Mapping[str, Floats]) -> dict[str, Floats]:
    """The prior's draws are each parameter's quantiles in order, whereas a chain's are joint."""
    rng = np.random.default_rng(0)
    return {name: rng.permutation(np.array(values)) for name, values in prior.items()}
