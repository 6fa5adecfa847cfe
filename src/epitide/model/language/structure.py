"""Checks that a model's parts fit together. Its formulas are checked when they are lowered."""

from collections.abc import Iterable, Mapping

from epitide.errors import suggestion
from epitide.model.families import Dispersion
from epitide.model.language.errors import ModelError, Place
from epitide.model.language.schema import REST, Convolution, Declaration, Flow, Regime, Stream, Walk

BUILT_IN_NAMES = ("N", "dt", "step_days", "day", "weekday", "day_of_year", "pi", "lag", REST)

# Only an output may take the name of a variable that is otherwise derived.
_DERIVED = ("Rt", "growth_rate", "infections")
_FAMILY_FOR_KEY = {
    "dispersion": "negative-binomial",
    "variance": "rounded-normal",
    "denominator": "binomial",
    "detection_limit": "lognormal",
}
_KERNEL_KEYS = {
    "gamma": {"mean", "sd"},
    "lognormal": {"mean", "sd"},
    "geometric": {"first_weight"},
    "weights": {"weights"},
}


def check_structure(declaration: Declaration) -> None:
    check_names(declaration)
    for name in declaration.nuisance:
        if name not in declaration.parameters:
            hint = suggestion(name, declaration.parameters)
            raise ModelError(("nuisance",), f"'{name}' is not a parameter. {hint}")
    for name, flow in declaration.flows.items():
        _check_flow(flow, ("flows", name), list(declaration.compartments))
    for name, walk in declaration.walks.items():
        _check_walk(walk, ("walks", name))
    for name, regime in declaration.regimes.items():
        _check_regime(regime, ("regimes", name))
    for name, convolution in declaration.convolutions.items():
        _check_convolution(convolution, ("convolutions", name))
    for name, stream in declaration.streams.items():
        check_stream(stream, ("streams", name))


def check_names(declaration: Declaration, others: Mapping[str, Iterable[str]] = {}) -> None:
    """`others` are more sections, whose names share the same space."""
    taken = dict.fromkeys((*BUILT_IN_NAMES, "p_growing"), "a built-in name")
    taken["date"] = "a column of every table"
    for stream in declaration.streams:
        taken |= dict.fromkeys((f"first_{stream}", f"expected_{stream}"), "a built-in name")
    for section, table in {**declaration.sections(), **others}.items():
        for name in table:
            if name in taken:
                raise ModelError((section, name), f"'{name}' is already {taken[name]}. Rename it.")
            names_the_flow = (section, name) == ("flows", "infections")
            if name in _DERIVED and section != "outputs" and not names_the_flow:
                raise ModelError(
                    (section, name), f"only an output may be called '{name}'. Rename it."
                )
            taken[name] = f"used in [{section}]"
    flagged = [name for name, flow in declaration.flows.items() if flow.infection]
    if "infections" in declaration.flows and flagged != ["infections"]:
        rivals = ", ".join(name for name in flagged if name != "infections")
        remedy = f"Take that off {rivals}" if "infections" in flagged else "Add that"
        raise ModelError(
            ("flows", "infections"),
            f"this name is for a model's only flow with infection = true. {remedy}, or rename it.",
        )


def _check_flow(flow: Flow, place: Place, compartments: list[str]) -> None:
    ends = [("from", flow.source), *(("to", target) for target in flow.to)]
    for key, end in ends:
        if end is not None and end not in compartments:
            hint = suggestion(end, compartments)
            raise ModelError((*place, key), f"'{end}' is not a compartment. {hint}")
    if flow.source in flow.to:
        raise ModelError((*place, "to"), "a flow cannot lead to where it comes from.")
    if flow.to and list(flow.to.values()).count(REST) != 1:
        raise ModelError((*place, "to"), f'give exactly one destination the share "{REST}".')


def _check_walk(walk: Walk, place: Place) -> None:
    if (walk.toward is None) != (walk.reversion is None):
        raise ModelError(place, "'toward' and 'reversion' go together. Give both or neither.")


def _check_regime(regime: Regime, place: Place) -> None:
    size = len(regime.matrix)
    if any(len(row) != size for row in regime.matrix):
        raise ModelError((*place, "matrix"), f"each of its {size} rows needs {size} probabilities.")
    if regime.initial is not None and len(regime.initial) != size:
        raise ModelError((*place, "initial"), f"give {size} probabilities, one for each regime.")


def _check_convolution(convolution: Convolution, place: Place) -> None:
    wanted = _KERNEL_KEYS[convolution.kernel]
    if convolution.model_fields_set & set().union(*_KERNEL_KEYS.values()) != wanted:
        keys = " and ".join(f"'{key}'" for key in sorted(wanted))
        raise ModelError((*place, "kernel"), f"'{convolution.kernel}' takes exactly {keys}.")


def check_stream(stream: Stream, place: Place) -> None:
    if (stream.incidence is None) == (stream.prevalence is None):
        raise ModelError(place, "give either 'incidence' (new events) or 'prevalence' (a stock).")
    name, family = stream.distribution, stream.family
    given = {key for key in stream.model_fields_set if getattr(stream, key) is not None}
    if family.dispersion is Dispersion.NEEDED and family.spread_key not in given:
        raise ModelError(place, f"the {name} distribution needs '{family.spread_key}'. Add it.")
    allowed = {
        family.spread_key: family.dispersion is not Dispersion.REFUSED,
        "denominator": family.has_trials,
        "detection_limit": not family.is_whole,
    }
    for key, suited in _FAMILY_FOR_KEY.items():
        if key in given and not allowed.get(key):
            raise ModelError(
                (*place, key), f'the {name} distribution has none. Add distribution = "{suited}".'
            )
