"""The variables that are reported for a particle at the end of a period."""

from functools import partial

from epitide.data.measures import Measure
from epitide.data.names import in_stratum, stratum_of, without_stratum
from epitide.kernel.graph import Node
from epitide.model.compiler.observation import Observation
from epitide.model.compiler.reproduction import Transmission
from epitide.model.compiler.scope import Scope
from epitide.model.compiler.state import State, expected, owed
from epitide.model.timeline import Fact
from epitide.model.variables import Role, Variable


def variables(state: State) -> dict[str, Node]:
    lowering, declaration = state.lowering, state.lowering.model.declaration
    scope = lowering.scope(0).but(state.rows | state.meanings())
    scope.define({name: state.rows[name] for name in state.lines if name in state.rows})
    outputs = declaration.outputs
    scope.define({name: partial(scope.value, outputs[name], ("outputs", name)) for name in outputs})

    found = {}
    infections = [state.rows[name] for name, flow in declaration.flows.items() if flow.infection]
    transmission = None
    if infections and "Rt" not in outputs:
        transmission = Transmission(state, lowering.scope(0, random=False).but(state.meanings()))
        found["Rt"] = transmission.rt()
        found["growth_rate"] = transmission.growth_rate(found["Rt"])
    if infections:
        found["infections"] = lowering.graph.total(infections)
    scope.define({name: value for name, value in found.items() if name not in outputs})
    found |= {name: scope.look_up(name) for name in outputs}
    if "Rt" in found:
        found["p_growing"] = lowering.graph.node(1).less(found["Rt"])

    first = Observation(scope, next(iter(declaration.streams)))
    if lowering.reading(first.name).is_converted:
        people = (name for name in ("infections", "endemic") if name in found)
        found |= {name: first.expected_figure(found[name]) for name in people}
    for name in declaration.streams:
        observation, mean = Observation(scope, name), state.rows[expected(name)]
        found[name] = observation.figure(mean, state.rows.get(name))
        found[expected(name)] = observation.expected_figure(mean)
        if (probability := observation.outlier_probability(state.rows[owed(name)])) is not None:
            found[Variable.of_stream(name, Role.OUTLIER).name] = probability
    if "endemic" in outputs and not (declaration.flows or declaration.convolutions):
        found |= {name: x for name, x in _baselines(scope).items() if name not in outputs}
    shown = (*declaration.compartments, *declaration.walks)
    found |= {name: scope.look_up(name) for name in shown}
    return _with_strata(found, state, transmission) if lowering.model.dimension else found


def _with_strata(
    found: dict[str, Node], state: State, transmission: Transmission | None
) -> dict[str, Node]:
    """With each stratum's infections and Rt, and with totals, which come first."""
    lowering, declaration = state.lowering, state.lowering.model.declaration
    flows: dict[str, list[str]] = {}
    for name, flow in declaration.flows.items():
        if flow.infection and stratum_of(name):
            flows.setdefault(stratum_of(name), []).append(name)
    first = Observation(lowering.scope(0), next(iter(declaration.streams)))
    for label, names in flows.items():
        infections = lowering.graph.total(state.rows[name] for name in names)
        if not lowering.reading(first.name).is_converted:
            found.setdefault(in_stratum("infections", label), infections)
        if transmission and len(names) == 1:
            found.setdefault(in_stratum("Rt", label), transmission.offspring(names[0]))
    counted = [
        name for name in declaration.streams if lowering.reading(name).measure is Measure.COUNT
    ]
    whole = {name: node for name, node in found.items() if not stratum_of(name)}
    for name in filter(stratum_of, (*counted, *map(expected, counted), *declaration.compartments)):
        whole[without_stratum(name)] = found[name] + whole.get(without_stratum(name), 0)
    return whole | found


def _baselines(scope: Scope) -> dict[str, Node]:
    """Each stream's report if every regime were in its first state, which is the endemic one."""
    lowering, found = scope.lowering, {}
    declaration = lowering.model.declaration
    calm = scope.but(dict.fromkeys(declaration.regimes, scope.graph.node(0)))
    for name, stream in declaration.streams.items():
        if stream.incidence is not None and declaration.regimes and lowering.substeps == 1:
            mean = calm.value(stream.incidence, ("streams", name, "incidence"))
            figure = Observation(calm, name).figure(mean * lowering.fact(name, Fact.PATTERN))
            found[Variable.of_stream(name, Role.BASELINE).name] = figure
    return found
