"""Random walks and regimes: the parts of a model that change of their own accord."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate

from epitide.kernel.graph import Graph, Level, Node
from epitide.model.compiler.distributions import student_scale
from epitide.model.compiler.scope import Scope
from epitide.model.language.errors import ModelError, Place
from epitide.model.language.formulas import inverse_logit, logit
from epitide.model.language.schema import Walk

_TOLERANCE = 1e-6
# A walk that strays through a long gap must not overflow what is computed from it.
_HIGHEST = 20.0


def to_walk_scale(walk: Walk, value: Node) -> Node:
    return value.log() if walk.scale == "log" else logit(value) if walk.scale == "logit" else value


def from_walk_scale(walk: Walk, position: Node) -> Node:
    if walk.scale == "linear":
        return position
    return position.exp() if walk.scale == "log" else inverse_logit(position)


def walk_start(scope: Scope, name: str) -> Node:
    walk, place = scope.lowering.model.declaration.walks[name], ("walks", name, "initial")
    if walk.scale == "linear":
        return scope.value(walk.initial, place)
    return scope.amount(walk.initial, place, *([1.0] if walk.scale == "logit" else []))


def walk_step(scope: Scope, name: str, position: Node, innovation: Node) -> Node:
    """The next position on the walk's own scale, given a standard normal innovation."""
    walk, dt = scope.lowering.model.declaration.walks[name], scope.lowering.dt
    place = ("walks", name)
    spread = scope.amount(walk.sd, (*place, "sd")) * math.sqrt(dt)
    if walk.df is not None:
        spread *= student_scale(scope.amount(walk.df, (*place, "df")))
    if walk.toward is not None and walk.reversion is not None:
        centre = to_walk_scale(walk, scope.value(walk.toward, (*place, "toward")))
        kept = (scope.amount(walk.reversion, (*place, "reversion")) * -dt).exp()
        position = position * kept + centre * (1 - kept)
    position += spread * innovation + scope.value(walk.drift, (*place, "drift")) * dt
    return position if walk.scale == "linear" else position.at_most(_HIGHEST)


def regime_start(scope: Scope, name: str) -> Node:
    initial = scope.lowering.model.declaration.regimes[name].initial
    if initial is None:
        return scope.graph.node(0)
    chances = _probabilities(scope, initial, ("regimes", name, "initial"))
    return _category(scope.graph, accumulate(chances[:-1]))


def regime_step(scope: Scope, name: str, current: Node, weighed: Node) -> tuple[Node, Node]:
    """The next regime, and the log weight that corrects for oversampling switches.

    Switches are oversampled only where `weighed` is not zero: a forecast keeps equal weights.
    """
    regime, graph = scope.lowering.model.declaration.regimes[name], scope.graph
    factor = scope.amount(regime.oversample, ("regimes", name, "oversample")).at_least(1)
    by_origin = []
    for origin, row in enumerate(regime.matrix):
        daily = _probabilities(scope, row, ("regimes", name, "matrix"))
        leaves = 1 - daily[origin] ** scope.lowering.dt
        boosted = leaves if factor.known == 1 else (leaves * factor).at_most(leaves.at_least(0.1))
        proposed = weighed.select(boosted, leaves)
        scale = proposed / (1 - daily[origin]).at_least(1e-300)
        chances = [scale * chance for chance in daily]
        chances[origin] = 1 - proposed
        stays = switches = graph.node(1)
        if proposed is not leaves:
            stays, switches = (1 - leaves) / (1 - proposed), leaves / proposed
        by_origin.append([stays, switches, *accumulate(chances[:-1])])
    stays_from, switches_from, *bounds = zip(*by_origin, strict=True)
    following = _category(graph, [_pick(current, each) for each in bounds])

    def chosen(of: Callable[[Node], Node]) -> Node:
        stays, switches = (_pick(current, [*map(of, each)]) for each in (stays_from, switches_from))
        return following.equal(current).select(stays, switches)

    # The logarithm of a shared ratio costs nothing. Otherwise each particle takes just one.
    if all(ratio.level < Level.PARTICLE for ratio in (*stays_from, *switches_from)):
        return following, chosen(Node.log)
    return following, chosen(graph.node).log()


def _probabilities(scope: Scope, texts: Sequence[str], place: Place) -> list[Node]:
    chances = [scope.amount(text, place, 1) for text in texts]
    total = scope.graph.total(chances)
    if total.known is not None and abs(total.known - 1) > _TOLERANCE:
        raise ModelError(place, f"{', '.join(texts)} add up to {total.known:g}. Make that 1.")
    scope.lowering.checked(
        (total - 1).at_least(1 - total), (*place, "its sum's distance from 1"), _TOLERANCE
    )
    return chances


def _pick(position: Node, options: Sequence[Node]) -> Node:
    *earlier, chosen = options
    for at, option in enumerate(earlier):
        chosen = position.equal(at).select(option, chosen)
    return chosen


def _category(graph: Graph, cumulative_chances: Iterable[Node]) -> Node:
    uniform = graph.uniform()
    return graph.total(below.less(uniform) for below in cumulative_chances)
