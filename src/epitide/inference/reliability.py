"""Signs that a posterior of the parameters should not be believed, in words with a remedy."""

import math
from collections.abc import Mapping

import numpy as np

from epitide.arrays import Floats
from epitide.inference.budget import Budget
from epitide.model.language.priors import Prior
from epitide.notes import Code, Note

FEWEST_DISTINCT = 30
_LOWEST_ACCEPTANCE = 0.05
_NOISIEST = 2.5
# A posterior is piled up when this much of it lies in the outer 5% of the prior.
_PILE, _OUTER_FIVE_PERCENT = 0.35, 1.645
_CONFLICT = 3.3


def budget_warnings(
    diagnostics: Mapping[str, Floats], budget: Budget, dimension: int
) -> list[Note]:
    """From the latest rejuvenation, on which today's numbers rest, and from earlier collapses."""

    def latest(column: str) -> float:
        rejuvenations = np.flatnonzero(np.isfinite(diagnostics["moves"]))
        return diagnostics[column][rejuvenations[-1]] if rejuvenations.size else math.nan

    def remedy(option: str) -> str:
        given = getattr(budget, option)
        flag = option.replace("_", "-")
        return (
            f"Raise --{flag}, or leave it out" if given else f"Try --effort {4 * budget.effort:g}"
        )

    found = []
    distinct, size = diagnostics["distinct"], diagnostics["theta_particles"][-1]
    # A small cloud is enough for one or two parameters, and between moves it thins out this far.
    needed = np.clip(max(size / 6, 5 * dimension), FEWEST_DISTINCT / 3, FEWEST_DISTINCT)
    if (fewest := np.fmin(distinct[-1], latest("distinct"))) < needed:
        found.append(
            Note(
                Code.FEW_PARAMETER_VALUES,
                f"The estimates rest on only {fewest:.0f} distinct parameter value(s), so "
                f"intervals are too narrow. {remedy('theta_particles')}.",
            )
        )
    elif collapsed := int((distinct < needed / 3).sum()):
        found.append(
            Note(
                Code.FEW_PARAMETER_VALUES,
                f"On {collapsed} earlier date(s) few distinct parameter values were left, so "
                "intervals for those dates are too narrow (see diagnostics.csv). "
                f"{remedy('theta_particles')}.",
            )
        )
    if (acceptance := latest("acceptance")) < _LOWEST_ACCEPTANCE:
        found.append(
            Note(
                Code.LOW_ACCEPTANCE,
                f"Only {acceptance:.1%} of the latest parameter moves were accepted, so the "
                f"estimates may change with the seed. {remedy('state_particles')}.",
            )
        )
    if (noise := latest("likelihood_sd")) > _NOISIEST:
        found.append(
            Note(
                Code.NOISY_LIKELIHOOD,
                f"The likelihood is noisy (log SD {noise:.1f} or more; about 1 is good), so the "
                f"parameters and evidence are unreliable. {remedy('state_particles')}, "
                "or let the model vary more.",
            )
        )
    return found


def prior_warnings(priors: Mapping[str, Prior], positions: Floats, weights: Floats) -> list[Note]:
    found = []
    for (name, prior), column in zip(priors.items(), positions.T, strict=True):
        for side, word, bound in zip((-1, 1), ("lower", "upper"), prior.support, strict=True):
            # A rate or a spread that the data push to 0 has no wider prior to go to.
            is_chosen = math.isfinite(bound) and bound != 0
            if is_chosen and weights @ (side * column > _OUTER_FIVE_PERCENT) > _PILE:
                problem = f"is piled against its prior's {word} bound, {bound:g}"
            elif bound != 0 and weights @ (side * column > _CONFLICT) > 0.5:
                problem = f"lies far out in its prior's {word} tail"
            else:
                continue
            found.append(
                Note(
                    Code.PRIOR_CONFLICT,
                    f"The estimate of {name} {problem}: the prior is holding it back, or the model "
                    f'does not suit the data. If it can go further, widen --set "{name}={prior}".',
                )
            )
    return found
