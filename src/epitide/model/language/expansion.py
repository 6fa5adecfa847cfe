"""Writes out a model that has a dimension as a plain one, with an entry for each stratum."""

from typing import Any

from epitide.data.names import in_stratum, stratum_of, without_stratum
from epitide.model.language.dimensions import NEXT, Dimension, Indexing
from epitide.model.language.errors import ModelError, Place
from epitide.model.language.indexed_formulas import Expander
from epitide.model.language.matrices import Matrix
from epitide.model.language.schema import REST, Covariate, Declaration, Flow, Table

_NOT_FORMULAS = ("source", "to", "scale", "kernel", "distribution")


def written_out(
    written: Declaration, dimension: Dimension, indexing: Indexing, matrices: dict[str, Matrix]
) -> Declaration:
    """`written` has the file's entries under their plain names."""
    streams = indexing.indexed & written.streams.keys()
    derived = {f"{prefix}_{name}" for prefix in ("first", "expected") for name in streams}
    expander = Expander(dimension, indexing.indexed | derived, matrices)
    sections: dict[str, dict[str, Any]] = {}
    for section, table in written.sections().items():
        entries = sections[section] = {}
        for name, entry in table.items():
            keys: dict[int | None, str] = {None: name}
            if name in indexing.indexed:
                keys = dict(enumerate(dimension.each(name)))
            for stratum, key in keys.items():
                own = indexing.listed[name][stratum or 0] if name in indexing.listed else entry
                is_plain = section == "parameters" or isinstance(entry, Covariate)
                entries[key] = own if is_plain else _entry(own, (section, name), stratum, expander)
    nuisance = [
        each
        for name in written.nuisance
        for each in (dimension.each(name) if name in indexing.indexed else [name])
    ]
    return written.model_copy(update=sections | {"nuisance": nuisance})


def _entry(entry: Any, place: Place, stratum: int | None, expander: Expander) -> Any:
    if isinstance(entry, str):
        return expander.formula(entry, place, stratum)
    if isinstance(entry, list):
        return [_entry(each, place, stratum, expander) for each in entry]
    if not isinstance(entry, Table):
        return entry
    changes = {
        key: _entry(getattr(entry, key), (*place, key), stratum, expander)
        for key in sorted(entry.model_fields_set.difference(_NOT_FORMULAS))
    }
    if isinstance(entry, Flow):
        changes |= _ends(entry, place, stratum, expander)
    return entry.model_copy(update=changes)


def _ends(flow: Flow, place: Place, stratum: int | None, expander: Expander) -> dict[str, Any]:
    over, labels = expander.dimension.name, expander.dimension.labels

    def compartment(end: str, key: str) -> str:
        name, label = without_stratum(end), stratum_of(end).strip("'")
        if name not in expander.indexed:
            return end
        if label not in ("", over, NEXT):
            return in_stratum(name, label)
        if stratum is None:
            raise ModelError(
                (*place, key),
                f"there is a compartment {name} for each {over}. Index this flow, as "
                f'"{in_stratum(place[1], over)}", or name one, as "{in_stratum(name, labels[0])}".',
            )
        return in_stratum(name, labels[stratum + (label == NEXT)])

    if stratum == len(labels) - 1 and NEXT in map(stratum_of, [flow.source or "", *flow.to]):
        return {"source": None, "to": {}, "rate": "0"}
    shares = {
        compartment(end, "to"): share
        if share == REST
        else expander.formula(share, (*place, "to"), stratum)
        for end, share in flow.to.items()
    }
    return {"source": flow.source and compartment(flow.source, "from"), "to": shares}
