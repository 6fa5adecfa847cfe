"""How a stream's expected count becomes a reported one: densities and draws."""

from dataclasses import dataclass

from epitide.kernel.graph import Node
from epitide.model.compiler.scope import Scope
from epitide.model.families import Expectation
from epitide.model.language.schema import Stream
from epitide.model.timeline import Fact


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
        return self._declared.family.draw(
            Expectation(mean, self._dispersion(Fact.PATTERN_VARIANCE))
        )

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
        usual = self._declared.family.log_density(count, Expectation(mean, dispersion))
        chance = self.scope.amount(self._declared.outliers, ("streams", self.name, "outliers"), 1)
        if chance.known == 0:
            return usual, None
        # A power law with its median at the mean: it reaches both a zero and a large backlog.
        reach = mean + 1 + count
        outlying = (chance * (mean + 1) / (reach * (reach + 1))).log()
        return usual + (-chance).log1p(), outlying
