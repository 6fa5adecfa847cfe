"""How a stream's expected count becomes a reported one: densities and draws."""

from dataclasses import dataclass

from epitide.kernel.graph import Node
from epitide.model.compiler.scope import Scope
from epitide.model.families import Dispersion, Expectation, Family
from epitide.model.language.schema import Stream
from epitide.model.readings import Reading
from epitide.model.timeline import Fact


@dataclass(frozen=True)
class Observation:
    """One stream at one step. A mean is on the model's scale, and a figure in the user's unit."""

    scope: Scope
    name: str

    @property
    def is_known(self) -> Node:
        return self._count.equal(self._count)

    def log_density(self, mean: Node) -> Node:
        """Of the step's count, given its eventual mean; 0 if there is no count."""
        chance, log_usual, outlying = self._components(mean)
        mixed = (1 - chance) * log_usual.exp() + outlying
        # With no outliers to hold it up, the density may be too small for a float.
        return self.is_known.select(chance.select(mixed.log(), log_usual), 0)

    def variance(self, eventual: Node) -> Node:
        """Of the step's count about its mean, in a family of plain counts."""
        mean = eventual * self._fact(Fact.SHARE)
        of = self._expectation(mean, Fact.PATTERN_VARIANCE, Fact.SHARE_VARIANCE)
        if self._family.spread_key == "variance":
            return of.dispersion
        is_spread = self._family.dispersion is not Dispersion.REFUSED
        return of.mean * (1 + of.dispersion * of.mean * is_spread)

    def outlier_probability(self, mean: Node) -> Node | None:
        chance, log_usual, outlying = self._components(mean)
        if chance.known == 0:
            return None
        mixed = (1 - chance) * log_usual.exp() + outlying
        return self.is_known.select(chance.select(outlying / mixed, 0), 0)

    def fed_back(self, mean: Node) -> Node:
        """This period's part of the count, or a draw where there is none, on the model's scale."""
        of = self._expectation(mean * (1 - self.is_known), Fact.PATTERN_VARIANCE)
        periods = self._fact(Fact.PERIODS)
        own_part = self._count / periods / self._fact(Fact.SHARE).at_least(1e-3)
        count = self.is_known.select(own_part, self._family.draw(of))
        return count * self._per_count(mean)

    def figure(self, mean: Node, fed_back: Node | None = None) -> Node:
        """A complete report. Outliers are faults in the data, so none is drawn."""
        count = self._family.draw(self._expectation(mean, Fact.PATTERN_VARIANCE))
        if fed_back is not None:
            # The simulated count that fed back is the one that belongs to this path.
            own = fed_back / self._per_count(mean)
            count = self.is_known.select(count, own.round() if self._family.is_whole else own)
        if self._declared.detection_limit is not None:
            count = count.less(self._limit).select(0, count)
        return self._as_figure(count)

    def expected_figure(self, mean: Node) -> Node:
        return self._as_figure(self._expected_count(mean))

    @property
    def _declared(self) -> Stream:
        return self.scope.lowering.model.declaration.streams[self.name]

    @property
    def _reading(self) -> Reading:
        return self.scope.lowering.reading(self.name)

    @property
    def _family(self) -> Family:
        return self._reading.family(self._declared.family)

    @property
    def _count(self) -> Node:
        count, measure = self._fact(Fact.COUNT), self._reading.measure
        if self._family.has_trials and measure.is_share and not self._reading.has_denominators:
            return (count * self._trials / measure.ceiling).round()
        return count

    @property
    def _trials(self) -> Node:
        if self._reading.has_denominators:
            return self._fact(Fact.DENOMINATOR)
        return self._formula("denominator").round()

    @property
    def _limit(self) -> Node:
        return self._formula("detection_limit")

    def _fact(self, fact: Fact) -> Node:
        return self.scope.lowering.fact(self.name, fact)

    def _formula(self, key: str) -> Node:
        return self.scope.amount(getattr(self._declared, key) or "0", ("streams", self.name, key))

    def _expected_count(self, mean: Node) -> Node:
        if not self._family.has_trials:
            return mean if self._family.is_whole else mean.at_least(1e-300)
        if not self._reading.is_odds:
            return self._trials * mean.at_most(1)
        odds = mean * self._fact(Fact.UNIT)
        return self._trials * odds / (1 + odds)

    def _per_count(self, mean: Node) -> Node:
        if not (self._reading.is_odds and self._reading.has_denominators):
            return mean.graph.node(1)
        return mean / self._expected_count(mean).at_least(1e-300)

    def _as_figure(self, count: Node) -> Node:
        reading, ceiling = self._reading, self._reading.measure.ceiling
        if self._family.has_trials:
            return count * ceiling / self._trials.at_least(1) if reading.measure.is_share else count
        amount = count * self._fact(Fact.UNIT) if reading.is_converted else count
        if reading.is_odds:
            return amount * ceiling / (1 + amount)
        return amount.at_most(ceiling) if reading.measure.is_share else amount

    def _expectation(self, mean: Node, *doubts: Fact) -> Expectation:
        count, key = self._expected_count(mean), self._declared.family.spread_key
        doubt = self.scope.graph.total(map(self._fact, doubts))
        if key != "dispersion":
            known_mean = self.scope.but({f"expected_{self.name}": count})
            variance = Observation(known_mean, self.name)._formula(key)
            return Expectation(count, variance + doubt * count * count, self._trials)
        return Expectation(count, self._formula(key) + doubt, self._trials)

    def _range(self) -> tuple[Node, Node, Node]:
        """Whether the count is only known to lie in a range, and the ends of that."""
        count, low, high = self._count, self._fact(Fact.LOW), self._fact(Fact.HIGH)
        is_range = high.equal(high)
        if self._family.is_whole:
            return is_range, low, high
        is_below = 1 - self._limit.less(count)
        high = is_range.select(high, 0).at_least(self._limit).at_least(1e-300)
        return is_range.at_least(is_below), is_below.select(0, low), high

    def _components(self, eventual: Node) -> tuple[Node, Node, Node]:
        """The chance of an outlier, the count's log density if usual, and its mass if not."""
        family, count, mean = self._family, self._count, eventual * self._fact(Fact.SHARE)
        if family.has_trials:
            mean /= self._fact(Fact.PERIODS)
        of = self._expectation(mean, Fact.PATTERN_VARIANCE, Fact.SHARE_VARIANCE)
        chance = self.scope.amount(self._declared.outliers, ("streams", self.name, "outliers"), 1)
        # A power law with its median at the mean: it reaches both a zero and a large backlog.
        step = float(family.is_whole)
        median = of.mean + step
        reach = median + count
        log_usual, outlying = family.log_density(count, of), median / (reach * (reach + step))
        if self._reading.has_intervals:
            is_range, low, high = self._range()
            log_usual = is_range.select(family.log_within(low, high, of), log_usual)
            within = median / (median + low) - median / (median + high + step)
            outlying = is_range.select(within, outlying)
        return chance, log_usual, chance * outlying
