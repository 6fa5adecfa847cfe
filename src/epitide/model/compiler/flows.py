"""People moving between compartments in one step. Competing exits and splits are multinomial."""

from collections.abc import Mapping

from epitide.kernel.graph import Node
from epitide.model.compiler.scope import Scope
from epitide.model.language.schema import REST

_ROUNDING = 1e-9


def branch(flow: str, destination: str) -> str:
    """The name of the part of a flow that goes to one destination."""
    return f"{flow}.{destination}"


def flow_sizes(
    scope: Scope, sizes: Mapping[str, Node], given: Mapping[str, Node] = {}
) -> dict[str, Node]:
    """How many take each flow and branch, out of compartments of these sizes.

    They are drawn, or in a scope that is not random, expected. A flow in `given` has that size.
    """
    flows, dt = scope.lowering.model.declaration.flows, scope.lowering.dt
    hazards = {
        name: scope.amount(flow.rate, ("flows", name, "rate")) * dt for name, flow in flows.items()
    }
    moved: dict[str, Node] = {}
    for source, size in sizes.items():
        exits = {name: hazards[name] for name, flow in flows.items() if flow.source == source}
        if exits:
            leaving = _some_of(scope, size, -(-scope.graph.total(exits.values())).expm1())
            moved |= _shared_out(scope, leaving, exits)
    for name, flow in flows.items():
        if flow.source is None:
            moved[name] = scope.graph.poisson(hazards[name]) if scope.random else hazards[name]
        moved[name] = given.get(name, moved[name])
        parts = _shared_out(scope, moved[name], _shares(scope, name))
        moved |= {branch(name, destination): part for destination, part in parts.items()}
    return moved


def sizes_after(
    scope: Scope, sizes: Mapping[str, Node], moved: Mapping[str, Node]
) -> dict[str, Node]:
    after = dict(sizes)
    for name, flow in scope.lowering.model.declaration.flows.items():
        if flow.source is not None:
            after[flow.source] -= moved[name]
        for destination in flow.to:
            after[destination] += moved[branch(name, destination)]
    return after


def _shares(scope: Scope, name: str) -> dict[str, Node]:
    destinations = scope.lowering.model.declaration.flows[name].to
    place = ("flows", name, "to")
    shares = {
        to: scope.amount(text, (*place, to), 1) for to, text in destinations.items() if text != REST
    }
    taken = scope.graph.total(shares.values())
    if len(shares) > 1 and scope.random:
        scope.lowering.checked(taken, place, 1 + _ROUNDING)
    return shares | {to: (1 - taken).at_least(0) for to in destinations if to not in shares}


def _shared_out(scope: Scope, people: Node, weights: dict[str, Node]) -> dict[str, Node]:
    """A multinomial split, as a chain of binomials."""
    parts, names = {}, list(weights)
    for position, name in enumerate(names[:-1]):
        remaining = scope.graph.total(weights[other] for other in names[position:])
        parts[name] = _some_of(
            scope, people, (weights[name] / remaining.at_least(1e-300)).at_most(1)
        )
        people -= parts[name]
    return parts | dict.fromkeys(names[-1:], people)


def _some_of(scope: Scope, people: Node, chance: Node) -> Node:
    return scope.graph.binomial(people, chance) if scope.random else people * chance
