"""A built-in model and its twin, set to work on the same counts with the same parameters."""

from types import SimpleNamespace

import numpy as np

import epitide
from epitide.keys import Key
from epitide.model.binding import bind
from epitide.model.timeline import YEARLY_EPIDEMIC, Fact
from reference.twins import TWINS
from reference.twins.filtering import Report, log_likelihood

POPULATION = 5_000_000
_WEEK = np.array([1.3, 1.15, 1.1, 1.05, 1, 0.7, 0.7])


def prior_medians(model: epitide.Model) -> dict[str, float]:
    return {name: float(prior.from_normal(np.zeros(()))) for name, prior in model.priors.items()}


class Pair:
    """The counts are the model's own, at its priors' medians.

    So that all of it is put to work, they get a gap, a weekday pattern and a last surge.
    """

    def __init__(self, name: str, days: int, level: float, **changes: float) -> None:
        self.twin, model = TWINS[name], epitide.load_model(name).changed(changes, POPULATION)
        medians = prior_medians(model)
        self.theta = np.array([list(medians.values())])
        self.simulator = bind(model, _simulated(model, medians, days, level).series("all"))

        # The first level and the weekday factors are worked out before any filter runs.
        timeline, streams = self.simulator.timeline, range(len(model.streams))
        facts = [timeline.facts(each) for each in (Fact.COUNT, Fact.PATTERN, Fact.PATTERN_VARIANCE)]
        self.days = [[Report(*own) for own in day] for day in np.stack(facts, axis=2).tolist()]
        firsts = {f"first_{model.streams[at]}": timeline[Fact.FIRST.of(at)][0] for at in streams}
        seasons = {column: timeline[column] for column in YEARLY_EPIDEMIC}
        self.p = SimpleNamespace(**model.parameters | medians | firsts | seasons, N=POPULATION)

    def by_kernel(self, filters: int, particles: int, seed: int) -> np.ndarray:
        """Independent log-likelihood estimates."""
        thetas, keys = self.theta.repeat(filters, axis=0), Key(seed).many(filters)
        opening = self.simulator.start(thetas, particles, keys)
        return self.simulator.advance(opening, thetas, keys, range(len(self.days)))[1].sum(axis=1)

    def by_numpy(self, filters: int, particles: int, seed: int) -> np.ndarray:
        rng = np.random.default_rng(seed)
        return np.array(
            [log_likelihood(self.twin, self.p, self.days, particles, rng) for _ in range(filters)]
        )


def _simulated(model: epitide.Model, values: dict, days: int, level: float) -> epitide.Data:
    table = epitide.simulate(model, days, set=values, seed=1, level=level)
    for name, stream in model.declaration.streams.items():
        factors = np.resize(_WEEK if stream.weekday else 1.0, days)
        if model.declaration.regimes:
            factors[-4:] *= 1.6
        table[name] = (table[name] * factors).round()
        table.loc[days // 2 : days // 2 + 2, name] = np.nan
    return epitide.read(table, count={name: name for name in model.streams})
