"""Rt and the growth rate, derived from a model's flows exactly as they are stepped.

The infected compartments and the infection flows form a linear system in which each, on average,
gives rise to the others. Rt is its next-generation number; the growth rate is the discount per
step at which it just sustains itself.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property

from epitide.kernel.graph import Node
from epitide.model.compiler.flows import branch, flow_sizes, sizes_after
from epitide.model.compiler.scope import Scope
from epitide.model.compiler.state import State
from epitide.model.language import routes
from epitide.model.language.errors import ModelError

_HALVINGS = 18
_MOST_EXACT, _GENERATIONS = 5, 12
_KEPT = 0.15
"""Of each generation's mix, so that it settles even where strata infect only each other."""
_POOL = "all infections"

Links = dict[tuple[str, str], Node]
"""For `(child, parent)`: how much of the child one unit of the parent gives."""


class Transmission:
    def __init__(self, state: State, scope: Scope) -> None:
        """The scope is the state's, and not random."""
        self.state, self.scope, self.graph = state, scope, scope.graph
        self.declaration = state.lowering.model.declaration
        self.infections = [name for name, flow in self.declaration.flows.items() if flow.infection]
        self.lines = [name for name in state.lines if self._remembers_infections(name)]
        self.infected = self._infected_compartments()
        self.progression, self.entry = self._movements()
        self.contagion = self._contagion()

    def rt(self) -> Node:
        links, _ = _eliminate(self._pooled(self.graph.node(1)), self.infected)
        if len(self.infections) == 1 or self._has_many_strata:
            return self.graph.total(links.values())

        def exceeded_by(candidate: Node) -> Node:
            scaled = {pair: value / candidate for pair, value in links.items()}
            return _eliminate(scaled, self.infections)[1]

        return _bisect(exceeded_by, self.graph.node(0), self.graph.total(links.values()))

    def growth_rate(self, rt: Node) -> Node:
        def exceeded_by(factor: Node) -> Node:
            flows = [_POOL] if self._has_many_strata else self.infections
            return _eliminate(self._pooled(1 / factor), [*self.infected, *flows])[1]

        # Every generation takes at least a step, so the factor per step lies between 1 and Rt.
        factor = _bisect(exceeded_by, rt.at_most(1), rt.at_least(1))
        return factor.log() / self.state.lowering.dt

    def offspring(self, flow: str) -> Node:
        """How many one person infected by this flow goes on to infect, by any flow."""
        return self.graph.total(x for (_, parent), x in self._generation.items() if parent == flow)

    @cached_property
    def _generation(self) -> Links:
        """The next-generation matrix."""
        return _eliminate(self._links(self.graph.node(1), self.contagion), self.infected)[0]

    @property
    def _has_many_strata(self) -> bool:
        return bool(self.state.lowering.model.dimension) and len(self.infections) > _MOST_EXACT

    def _pooled(self, discount: Node) -> Links:
        """The links. With many strata, their infection flows are merged into one.

        Elimination costs the cube of their number. Weighted by the two leading eigenvectors, the
        one flow has the same Rt, and the same growth if the strata share a generation time.
        """
        if not self._has_many_strata:
            return self._links(discount, self.contagion)
        shares, contagion = self._pool
        links: Links = {}
        for (child, parent), value in self._links(discount, contagion).items():
            pair = child, _POOL if parent in shares else parent
            links[pair] = value * shares.get(parent, 1) + links.get(pair, 0)
        return links

    @cached_property
    def _pool(self) -> tuple[dict[str, Node], Links]:
        """Each flow's share of the pool's infections, and the pool's contagion."""
        backward = {(parent, child): x for (child, parent), x in self._generation.items()}
        shares, worth = (self._leading_vector(each) for each in (self._generation, backward))
        whole = self.graph.total(shares[name] * worth[name] for name in shares).at_least(1e-300)
        totals: Links = {}
        for (flow, source), value in self.contagion.items():
            totals[_POOL, source] = worth[flow] * value + totals.get((_POOL, source), 0)
        return shares, {pair: total / whole for pair, total in totals.items()}

    def _leading_vector(self, matrix: Links) -> dict[str, Node]:
        vector = dict.fromkeys(self.infections, self.graph.node(1 / len(self.infections)))
        for _ in range(_GENERATIONS):
            following = dict.fromkeys(vector, self.graph.node(0))
            for (child, parent), value in matrix.items():
                following[child] += value * vector[parent]
            scale = (1 - _KEPT) / self.graph.total(following.values()).at_least(1e-300)
            vector = {name: following[name] * scale + vector[name] * _KEPT for name in vector}
        return vector

    def _links(self, discount: Node, contagion: Links) -> Links:
        links = {pair: value * discount for pair, value in (self.progression | self.entry).items()}
        for (flow, source), value in contagion.items():
            if source in self.infected:
                links[flow, source] = value
                continue
            for parent, gain in self._gains[source].items():
                through = value * gain * self.state.lines[source].discounted(discount)
                links[flow, parent] = through + links.get((flow, parent), 0)
        return links

    def _remembers_infections(self, name: str) -> bool:
        model = self.state.lowering.model
        rates = [
            (self.declaration.flows[flow].rate, ("flows", flow, "rate")) for flow in self.infections
        ]
        if not any(name in model.names_behind(*rate) for rate in rates):
            return False
        place = ("convolutions", name, "of")
        read = model.names_behind(self.declaration.convolutions[name].of, place)
        others = {*self.declaration.flows, *self.declaration.compartments, *self.state.lines}
        if read & (others | set(model.streams)) - set(self.infections):
            raise ModelError(place, "Rt cannot be derived through this. Give Rt under [outputs].")
        return not read.isdisjoint(self.infections)

    @cached_property
    def _gains(self) -> dict[str, dict[str, Node]]:
        """By convolution: what one infection by each flow that it reads adds to it."""
        nobody, gains = self._only(None, self.declaration.compartments), {}
        with_one = {
            flow: self.scope.but(flow_sizes(self.scope, nobody, self._only(flow, self.infections)))
            for flow in (None, *self.infections)
        }
        for line in self.lines:
            of = self.declaration.convolutions[line].of, ("convolutions", line, "of")
            read, background = (
                self.state.lowering.model.names_behind(*of),
                with_one[None].value(*of),
            )
            flows = (flow for flow in self.infections if flow in read)
            gains[line] = {flow: with_one[flow].value(*of) - background for flow in flows}
        return gains

    def _only(self, chosen: str | None, names: Iterable[str]) -> dict[str, Node]:
        return {name: self.graph.node(name == chosen) for name in names}

    def _infected_compartments(self) -> list[str]:
        """Those on a path from an infection to a compartment that transmits."""
        model, flows = self.state.lowering.model, self.declaration.flows
        onward = [*routes.progressions(model), *routes.sheddings(model)]
        reached = routes.reached_by_infection(model, onward)

        def rates(present: str | None) -> list[Node]:
            scope = self.scope.but(self._only(present, [*sorted(reached), *self.lines]))
            return [
                scope.value(flows[name].rate, ("flows", name, "rate")) for name in self.infections
            ]

        raising = set().union(
            *(
                routes.may_raise(model, flows[name].rate, ("flows", name, "rate"))
                for name in self.infections
            )
        )
        unraised = rates(None)
        transmitting = {name for name in sorted(reached & raising) if rates(name) != unraised}
        leading = routes.reachable(transmitting, [(b, a) for a, b in onward if a in reached])
        if not leading and not self.lines:
            raise ModelError(
                ("flows", self.infections[0], "rate"),
                "no one infected appears in this rate, so Rt cannot be derived. Add them, "
                "remove infection = true, or give Rt under [outputs].",
            )
        return [name for name in self.declaration.compartments if name in leading]

    def _movements(self) -> tuple[Links, Links]:
        """Where an infected person is a step later, and where a new infection starts."""
        nobody = self._only(None, self.declaration.compartments)
        no_infections = self._only(None, self.infections)
        progression: Links = {}
        entry: Links = {}
        for origin in self.infected:
            sizes = self._only(origin, self.declaration.compartments)
            with_one = sizes_after(
                self.scope, sizes, flow_sizes(self.scope, sizes, self._no_arrivals())
            )
            progression |= {(to, origin): with_one[to] for to in self.infected}
        for origin, to in routes.sheddings(self.state.lowering.model):
            if origin in self.infected and to in self.infected:
                progression[to, origin] += self._arrivals(to, origin) - self._arrivals(to, None)
        for name in self.infections:
            moved = flow_sizes(self.scope, nobody, no_infections | {name: self.graph.node(1)})
            destinations = self.declaration.flows[name].to
            entry |= {
                (to, name): moved[branch(name, to)] for to in destinations if to in self.infected
            }
        return _without_zeros(progression), _without_zeros(entry)

    def _arrivals(self, destination: str, present: str | None) -> Node:
        """From outside the infected compartments, in a step with one person in `present`."""
        alone = self._only(present, self.infected)
        moved = flow_sizes(self.scope.but(alone), self.state.sizes() | alone)
        return self.graph.total(
            moved[branch(name, destination)]
            for name, flow in self.declaration.flows.items()
            if destination in flow.to and not flow.infection and flow.source not in self.infected
        )

    def _no_arrivals(self) -> dict[str, Node]:
        flows = self.declaration.flows
        return self._only(None, [name for name in flows if flows[name].source is None])

    def _contagion(self) -> Links:
        """New infections a step for each unit of a source, at today's susceptibility."""
        sources = [*self.infected, *self.lines]

        def expected(changes: Mapping[str, Node]) -> dict[str, Node]:
            return flow_sizes(self.scope.but(changes), self.state.sizes())

        background, actual = expected(self._only(None, sources)), expected({})
        alone = {source: expected(self._only(source, sources)) for source in sources}
        links: Links = {}
        for flow in self.infections:
            slopes = {source: alone[source][flow] - background[flow] for source in sources}
            linear = self.graph.total(
                slopes[source] * self.scope.look_up(source) for source in sources
            )
            # Sources compete for the same people, so together they infect fewer than the sum.
            crowding = (
                self.graph.node(1e-9)
                .less(linear)
                .select((actual[flow] - background[flow]) / linear, 1)
            )
            links |= {(flow, source): slope * crowding for source, slope in slopes.items()}
        return links


def _without_zeros(links: Links) -> Links:
    return {pair: value for pair, value in links.items() if value.known != 0}


def _eliminate(links: Links, names: list[str]) -> tuple[Links, Node]:
    """Sum over all paths through these names. Also: 1 where those sums converge, else 0."""
    graph = next(iter(links.values())).graph
    links = _without_zeros(links)
    converges = graph.node(1)
    for name in names:
        loop = links.pop((name, name), graph.node(0))
        converges *= loop.less(1)
        children = {
            child: links.pop((child, parent)) for child, parent in list(links) if parent == name
        }
        parents = {
            parent: links.pop((child, parent)) for child, parent in list(links) if child == name
        }
        for parent, inflow in parents.items():
            visits = inflow / (1 - loop)
            for child, outflow in children.items():
                links[child, parent] = outflow * visits + links.get((child, parent), 0)
    return links, converges


def _bisect(exceeded_by: Callable[[Node], Node], low: Node, high: Node) -> Node:
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_high = exceeded_by(middle)
        low, high = too_high.select(low, middle), too_high.select(middle, high)
    return (low + high) / 2
