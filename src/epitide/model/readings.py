"""How a stream's figures meet a model's stream.

A model of counts that starts from the data's own level can describe any figures: rates and
concentrations as very large counts, and shares by their odds, which have no ceiling.
"""

from dataclasses import dataclass

import numpy as np

from epitide.arrays import Floats
from epitide.data.measures import Measure, first_positive, unit_of
from epitide.data.series import Series
from epitide.errors import InputError
from epitide.model.families import FAMILIES, Family
from epitide.model.language.definition import Model

_HIGHEST_ODDS = 199


@dataclass(frozen=True)
class Reading:
    """What a tape must know of one stream's data. The default is for plain counts."""

    measure: Measure = Measure.COUNT
    has_denominators: bool = False
    has_intervals: bool = False
    is_converted: bool = False
    """Whether the model's counts stand for figures of another kind."""

    @property
    def is_odds(self) -> bool:
        return self.is_converted and (self.has_denominators or self.measure.is_share)

    def family(self, declared: Family) -> Family:
        return FAMILIES["beta-binomial"] if self.is_odds and self.has_denominators else declared

    def amounts(self, figures: Floats, denominators: Floats) -> Floats:
        """On the scale of the model's mean, but for a constant factor."""
        if not self.is_odds:
            return figures
        if self.has_denominators:
            return figures / np.maximum(denominators - figures, 0.5)
        return figures / np.maximum(self.measure.ceiling - figures, figures / _HIGHEST_ODDS)

    def figure(self, count: float, unit: float, denominator: float) -> float:
        """A count of the timeline, for one step, in the user's unit."""
        ceiling = self.measure.ceiling
        if self.has_denominators:
            return count * ceiling / denominator if self.measure.is_share else count
        amount = count * unit
        return amount * ceiling / (1 + amount) if self.is_odds else amount

    def unit(self, amounts: Floats, denominators: Floats) -> float:
        """The amount that one of the model's counts stands for."""
        if not self.is_converted:
            return 1.0
        if self.has_denominators:
            return 1 / first_positive(denominators)
        return unit_of(amounts)


def reading_of(model: Model, stream: str, series: Series, column: int) -> Reading:
    """Refuses figures that the model's stream cannot describe."""
    declared, measure = model.declaration.streams[stream], series.measures[column]
    name, family = series.streams[column], declared.family
    out_of = series.denominators
    has_denominators = out_of is not None and bool(np.isfinite(out_of[:, column]).any())
    is_plain = measure is Measure.COUNT and not has_denominators
    is_converted = family.is_whole and not family.has_trials and not is_plain
    if family.has_trials and not (has_denominators or declared.denominator):
        raise InputError(
            f"The stream {stream} of the model {model.name} is {declared.distribution}. Give "
            "--denominator COLUMN, or write its 'denominator' in the model's file."
        )
    if family.has_trials and not (measure is Measure.COUNT or measure.is_share):
        raise InputError(
            f"The stream {stream} of the model {model.name} is {declared.distribution}, but {name} "
            f'has {measure.plural}. Give it distribution = "lognormal" or "gamma".'
        )
    if has_denominators and not family.is_whole:
        raise InputError(
            f"The {declared.distribution} stream {stream} of the model {model.name} has no use for "
            'a denominator. Leave out --denominator, or give it distribution = "beta-binomial".'
        )
    if is_converted and not model.starts_from(stream):
        kind, suited = (
            ("a denominator", '"binomial" or "beta-binomial"')
            if has_denominators
            else (measure.plural, '"lognormal" or "gamma"')
        )
        raise InputError(
            f"The model {model.name} describes counts of people, but {name} has {kind}. Leave out "
            f"--model, or give its stream the distribution {suited}."
        )
    zero_is_a_limit = not family.is_whole or (is_converted and not has_denominators)
    has_intervals = series.bounds is not None or zero_is_a_limit
    return Reading(measure, has_denominators, has_intervals, is_converted)
