"""The hub's location for each group, and the location that is the total of them all."""

import re
from collections.abc import Sequence

from epitide.data import Data
from epitide.data.measures import Measure
from epitide.data.messages import listing, quoted
from epitide.data.options import DEFAULT_GROUP
from epitide.errors import InputError, suggestion
from epitide.hubs.rounds import allowed_by
from epitide.hubs.targets import Assignment

_NATION = "US"


def locations_of(assigned: Assignment, data: Data) -> dict[str, str]:
    """By group. It is empty text in a hub that has no locations."""
    allowed = allowed_by(assigned.offers, "location") or ("",)
    if len(data.groups) == len(allowed) == 1 and (
        data.groups[0] == DEFAULT_GROUP or not allowed[0]
    ):
        return {data.groups[0]: allowed[0]}
    if unknown := [group for group in data.groups if group not in allowed]:
        raise InputError(
            f"The hub has no location {listing(unknown)} for {quoted(assigned.target.name)}. Its "
            f"own are {listing(allowed, 4)}. Fit with --group on a column of those codes, and with "
            "no other places."
        )
    return {group: group for group in data.groups}


def total_location(
    assigned: Assignment, data: Data, fitted: Sequence[str], given: str | None, warnings: list[str]
) -> str | None:
    """The location to give the sum of the other groups' paths, if there is one."""
    allowed = allowed_by(assigned.offers, "location")
    name = given or _NATION
    others = [place for place in allowed if place != name]
    if given is None:
        # Where the others are not all states, they may overlap.
        are_states = all(re.fullmatch(r"\d\d", place) for place in others)
        if name not in allowed or name in data.groups or not others or not are_states:
            return None
    elif name not in allowed:
        hint = suggestion(name, allowed)
        raise InputError(f"--total {quoted(name)} is not a location of the hub. {hint}")
    absent = [place for place in others if place not in fitted]
    measure, obstacle = data.measures[assigned.stream], None
    if measure is not Measure.COUNT:
        obstacle = f"{measure.plural} do not add up over places"
    elif given is None and absent:
        obstacle = f"there is no forecast for {listing(absent)}"
    elif failed := [group for group in data.groups if group not in fitted and group != name]:
        obstacle = f"there is no forecast for {listing(failed)}"
    elif set(data.groups) == {name}:
        obstacle = "the run has no other group"
    if obstacle is None:
        if absent:
            warnings.append(f"The total for {name} does not include {listing(absent)}.")
        return name
    text = f"No total can be given for {name}, as {obstacle}. Fit its own series as a group."
    if given:
        raise InputError(text)
    warnings.append(text)
    return None
