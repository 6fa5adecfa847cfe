"""Signs that a posterior of the parameters should not be believed, in words with a remedy."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from epitide.arrays import Floats
from epitide.formatting import listing, number
from epitide.inference.budget import Budget
from epitide.inference.regions import regions_of
from epitide.inference.scouts import Held, Scouts
from epitide.model.language.priors import Prior
from epitide.notes import Code, Note

FEWEST_DISTINCT = 30
_LOWEST_ACCEPTANCE = 0.05
_NOISIEST = 2.5
_POOLED_NOISES = 5
_LEAST_MODE = 0.05


def budget_warnings(
    diagnostics: Mapping[str, Floats], budget: Budget, dimension: int
) -> list[Note]:
    """From the latest rejuvenation, on which today's numbers rest, and from earlier collapses."""
    latest, remedy = partial(_latest, diagnostics), partial(_remedy, budget)
    found = []
    distinct, size = diagnostics["distinct"], diagnostics["theta_particles"][-1]
    # A small cloud is enough for one or two parameters, and between moves it thins out this far.
    needed = np.clip(max(size / 6, 5 * dimension), FEWEST_DISTINCT / 3, FEWEST_DISTINCT)
    if (fewest := np.fmin(distinct[-1], latest("distinct"))) < needed:
        found.append(
            Note(
                Code.FEW_PARAMETER_VALUES,
                f"The estimates rest on only {fewest:.0f} distinct parameter value(s), so "
                "intervals are too narrow.",
                advice=f"{remedy('theta_particles')}.",
            )
        )
    elif collapsed := int((distinct < needed / 3).sum()):
        found.append(
            Note(
                Code.FEW_PARAMETER_VALUES,
                f"On {collapsed} earlier date(s) few distinct parameter values were left, so "
                "intervals for those dates are too narrow (see diagnostics.csv).",
                advice=f"{remedy('theta_particles')}.",
            )
        )
    if (acceptance := latest("acceptance")) < _LOWEST_ACCEPTANCE:
        found.append(
            Note(
                Code.LOW_ACCEPTANCE,
                f"Only {acceptance:.1%} of the latest parameter moves were accepted, so the "
                "estimates may change with the seed.",
                advice=f"{remedy('state_particles')}.",
            )
        )
    if (noise := latest("likelihood_sd")) > _NOISIEST:
        found.append(
            Note(
                Code.NOISY_LIKELIHOOD,
                f"The likelihood is noisy (log SD {noise:.1f} or more; about 1 is good), so the "
                "parameters and evidence are unreliable.",
                advice=f"{remedy('state_particles')}, or let the model vary more.",
            )
        )
    return found


def weight_warnings(diagnostics: Mapping[str, Floats], budget: Budget) -> Iterator[Note]:
    """For a cloud that rests on importance weights alone.

    Noise of SD s in the log-likelihood leaves exp(-s²) of a sample effective. The weights of a
    small sample hide that, since it lacks the rare large ones.
    """
    noise = _recent_noise(diagnostics)
    samples = _latest(diagnostics, "moves") * diagnostics["theta_particles"][-1]
    if samples * math.exp(-(noise**2)) < FEWEST_DISTINCT:
        yield Note(
            Code.NOISY_LIKELIHOOD,
            f"The likelihood is too noisy (log SD {noise:.1f}) for {samples:,.0f} weighted "
            "samples, so the parameters' intervals may be far too narrow.",
            advice=f"{_remedy(budget, 'state_particles')}.",
        )


def _recent_noise(diagnostics: Mapping[str, Floats]) -> float:
    """One estimate rests on few filters, so a low one is pooled with those just before it."""
    noises, sizes = diagnostics["likelihood_sd"], diagnostics["state_particles"]
    recent = noises[np.isfinite(noises) & (sizes == sizes[-1])][-_POOLED_NOISES:]
    return max(recent[-1], math.sqrt(np.mean(recent**2))) if recent.size else math.nan


def _latest(diagnostics: Mapping[str, Floats], column: str) -> float:
    rejuvenations = np.flatnonzero(np.isfinite(diagnostics["moves"]))
    return diagnostics[column][rejuvenations[-1]] if rejuvenations.size else math.nan


def _remedy(budget: Budget, option: str) -> str:
    given, flag = getattr(budget, option), option.replace("_", "-")
    return f"Raise --{flag}, or leave it out" if given else f"Try --effort {4 * budget.effort:g}"


def scout_warnings(scouts: Scouts, held: Held, effort: float) -> list[Note]:
    """Scouts share no ancestor with the cloud, so they are an independent check on it."""
    if scouts.log_shares(held).max() < 0:
        return []
    return [
        Note(
            Code.LOST_MODE,
            "Independent parts of the fit disagree: a separate search found quite different "
            "parameter values that fit the counts at least as well as those reported.",
            advice=f"Try --method smc2 --effort {4 * effort:g} with no numbers of particles or "
            "moves given, and compare seeds.",
        )
    ]


def mode_warnings(priors: Mapping[str, Prior], positions: Floats, weights: Floats) -> list[Note]:
    """A median and an interval hide that a posterior has separate modes."""
    regions = regions_of(positions, weights) if priors else []
    if len(regions) < 2 or regions[1].share < _LEAST_MODE:
        return []
    first, second = (region.shape for region in regions[:2])
    spreads = np.linalg.norm(first.root, axis=1) + np.linalg.norm(second.root, axis=1)
    column = int((np.abs(first.mean - second.mean) / spreads).argmax())
    name, prior = list(priors.items())[column]
    places = [
        f"near {number(prior.from_normal(region.shape.mean[column, None])[0])} ({region.share:.0%})"
        for region in regions
    ]
    return [
        Note(
            Code.SEVERAL_MODES,
            f"The counts have separate explanations, with {name} {listing(places)}. Every "
            "estimate mixes them, so a median may stand for only one.",
            advice=f"If you can rule one out, narrow the prior with --set {name}=PRIOR.",
        )
    ]
