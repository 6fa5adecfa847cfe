"""How a stream's expected count becomes a reported one: densities and draws."""

import math
from dataclasses import dataclass

from epitide.kernel.graph import Node
from epitide.model.compiler.distributions import negative_binomial
from epitide.model.compiler.scope import Scope
from epitide.model.language.schema import Stream
from epitide.model.timeline import Fact

# Below this the negative binomial is Poisson in all but its rounding errors.
_LEAST_DISPERSION = 1e-9


@dataclass(frozen=True)
class Observation:
    """One stream at one step."""

    scope: Scope
    name: str

    @property
    def count(self) -> Node:
        return self._fact(Fact.COUNT)

    @property
    def is_known(self) -> Node:
        return self.count.equal(self.count)

    def log_density(self, mean: Node) -> Node:
        """Of the step's count, given its eventual mean; 0 if there is no count."""
        usual, outlying = self._log_components(mean)
        if outlying is not None:
            higher = usual.at_least(outlying)
            usual = higher + (usual.at_most(outlying) - higher).exp().log1p()
        return self.is_known.select(usual, 0)

    def outlier_probability(self, mean: Node) -> Node | None:
        usual, outlying = self._log_components(mean)
        if outlying is None:
            return None
        return self.is_known.select(1 / (1 + (usual - outlying).exp()), 0)

    def draw(self, mean: Node) -> Node:
        """A complete count. Outliers are faults in the data, so none is drawn."""
        graph, dispersion = self.scope.graph, self._dispersion(Fact.PATTERN_VARIANCE)
        match self._declared.distribution:
            case "poisson":
                return graph.poisson(mean)
            case "normal":
                sd = _normal_variance(mean, dispersion).sqrt()
                return (mean + sd * graph.normal()).round().at_least(0)
        return negative_binomial(mean, dispersion)

    @property
    def _declared(self) -> Stream:
        return self.scope.lowering.model.declaration.streams[self.name]

    def _fact(self, fact: Fact) -> Node:
        return self.scope.lowering.fact(self.name, fact)

    def _dispersion(self, *doubts: Fact) -> Node:
        own = self.scope.amount(
            self._declared.dispersion or "0", ("streams", self.name, "dispersion")
        )
        return own + self.scope.graph.total(map(self._fact, doubts))

    def _log_components(self, eventual: Node) -> tuple[Node, Node | None]:
        """The log probability of the count as a usual one, and as an outlier if there are any."""
        count, mean = self.count, eventual * self._fact(Fact.SHARE)
        dispersion = self._dispersion(Fact.PATTERN_VARIANCE, Fact.SHARE_VARIANCE)
        usual = _LOG_DENSITIES[self._declared.distribution](count, mean, dispersion)
        chance = self.scope.amount(self._declared.outliers, ("streams", self.name, "outliers"), 1)
        if chance.known == 0:
            return usual, None
        # A power law with its median at the mean: it reaches both a zero and a large backlog.
        reach = mean + 1 + count
        outlying = (chance * (mean + 1) / (reach * (reach + 1))).log()
        return usual + (-chance).log1p(), outlying


def _log_poisson(count: Node, mean: Node, _: Node) -> Node:
    return count.select(count * mean.log(), 0) - mean - (count + 1).log_gamma()


def _log_negative_binomial(count: Node, mean: Node, dispersion: Node) -> Node:
    spread = dispersion.at_least(_LEAST_DISPERSION)
    size, odds = 1 / spread, mean * spread
    ways = (count + size).log_gamma() - size.log_gamma() - (count + 1).log_gamma()
    return count.select(count * odds.log(), 0) - (count + size) * odds.log1p() + ways


def _normal_variance(mean: Node, dispersion: Node) -> Node:
    return (mean * (1 + dispersion * mean)).at_least(1)


def _log_normal(count: Node, mean: Node, dispersion: Node) -> Node:
    variance = _normal_variance(mean, dispersion)
    return ((count - mean) ** 2 / variance + variance.log()) * -0.5 - math.log(math.tau) / 2


_LOG_DENSITIES = {
    "poisson": _log_poisson,
    "negative-binomial": _log_negative_binomial,
    "normal": _log_normal,
}
