"""Formulas that are legal, but are more often a slip than meant."""

import ast
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

from epitide.data.names import without_stratum
from epitide.model.language import formulas, routes
from epitide.model.language.definition import Model, texts_of
from epitide.model.language.errors import ModelError

_FEW_DAYS, _TOO_MANY_DAYS = 3000, 1_000_000
"""A number from 0 to the first counts days or years. One over the second is like 20210331."""
_TOP_LEVEL_KEYS = {"population", "time_step", "theta_particles"}


def likely_mistakes(model: Model) -> list[str]:
    checks = (
        _total_rates,
        _stocks_and_flows,
        _fractions_of_people,
        _days_and_dates,
        _misplaced_keys,
        _routes_outside_rt,
    )
    found = (text for check in checks for text in check(model))
    return [f"In the model {model.name}, {text}." for text in dict.fromkeys(found)]


def _total_rates(model: Model) -> Iterator[str]:
    for name, flow in model.declaration.flows.items():
        if flow.source in _factors(formulas.parse(flow.rate, ("flows", name, "rate"))):
            source = without_stratum(flow.source)
            yield (
                f"the rate of {without_stratum(name)} is multiplied by {source}, which it flows "
                f"from. Such a rate is per person, so the flow goes as {source} squared. Unless "
                f"that is meant, take {source} out of the rate"
            )


def _stocks_and_flows(model: Model) -> Iterator[str]:
    declaration = model.declaration
    for key, stream in declaration.streams.items():
        name = without_stratum(key)
        if stream.incidence in set(map(without_stratum, declaration.compartments)):
            yield (
                f"the incidence of {name} is the compartment {stream.incidence}, which counts each "
                "person again every day. Name a flow, or write prevalence for incidence"
            )
        read = formulas.names_in(stream.prevalence or "0", ("streams", key, "prevalence"))
        # Counts are meant to add up over the period, but a share or a level may be its last.
        counts = stream.family.is_whole and not stream.family.has_trials
        is_of_flows = read & declaration.flows.keys() and not read & declaration.compartments.keys()
        is_a_flow = stream.prevalence in set(map(without_stratum, declaration.flows))
        if is_a_flow or (counts and is_of_flows):
            flow = without_stratum(min(read & declaration.flows.keys()))
            yield (
                f"the prevalence of {name} comes from the flow {flow}, so only a period's last "
                "step is counted. Name a compartment, or write incidence for prevalence"
            )


def _fractions_of_people(model: Model) -> Iterator[str]:
    for name, text in model.declaration.compartments.items():
        match formulas.parse(text, ("compartments", name)):
            case ast.Constant(float() as size) if 0 < size < 1:
                yield (
                    f"the compartment {without_stratum(name)} starts at {size:g}, but it holds "
                    f'whole people, so that is rounded. For a share, write "{size:g} * N"'
                )


def _misplaced_keys(model: Model) -> Iterator[str]:
    """In TOML, a key belongs to the last heading above it."""
    words = {word for text, _ in texts_of(model.declaration) for word in re.findall(r"\w+", text)}
    for section, table in model.declaration.sections().items():
        for name in sorted(table.keys() & _TOP_LEVEL_KEYS - words) if section != "outputs" else ():
            yield (
                f"{name} is under [{section}], where nothing uses it. Move it above the first "
                "heading"
            )


def _routes_outside_rt(model: Model) -> Iterator[str]:
    """Rt is derived from infected compartments and convolutions, and takes the rest as imports."""
    declaration = model.declaration
    infections = {name: flow for name, flow in declaration.flows.items() if flow.infection}
    if not infections or "Rt" in declaration.outputs:
        return
    edges = [*routes.progressions(model), *routes.sheddings(model)]
    infected = routes.reached_by_infection(model, edges) | declaration.convolutions.keys()
    carriers = {
        name
        for name, variable in declaration.variables.items()
        if model.names_behind(variable.next, ("variables", name, "next")) & {*infected, *infections}
    }
    for name, flow in infections.items():
        driving = routes.driving_without(model, flow.rate, ("flows", name, "rate"), infected)
        lead = f"Rt is wrong if the rate of {without_stratum(name)}"
        for carrier in sorted(driving & carriers):
            yield (
                f"{lead} passes infection on through the variable {without_stratum(carrier)}. "
                "Make that a compartment with flows in and out, or give Rt under [outputs]"
            )
        if flow.source in driving:
            yield (
                f"{lead} finds the infectious by subtracting {without_stratum(flow.source)} from "
                "the population. Name their compartment instead, or give Rt under [outputs]"
            )


def _days_and_dates(model: Model) -> Iterator[str]:
    """Either mix-up makes a test that is always true or always false."""
    for text, place in texts_of(model.declaration):
        where = ".".join(map(without_stratum, place))
        for clock, other in _compared(text):
            if clock == "day" and _is_date(other, model):
                yield (
                    f"{where} compares day with a date, but day counts from the start of the "
                    "series. Write date for day"
                )
            if clock == "date" and _is_no_date(other, model):
                yield (
                    f"{where} compares date with {ast.unparse(other)}, which is not a date. Write "
                    "one as '2021-03-31', or write day for the days since the start"
                )


def _compared(text: str) -> Iterator[tuple[str, ast.expr]]:
    """Each name in a comparison, with the other side."""
    with suppress(ModelError):  # Not every text of a model is a formula.
        for part in ast.walk(formulas.parse(text, (), indexed=True)):
            sides = [part.left, *part.comparators] if isinstance(part, ast.Compare) else []
            for one, other in (*pairwise(sides), *pairwise(reversed(sides))):
                if isinstance(one, ast.Name):
                    yield one.id, other


def _is_date(tree: ast.expr, model: Model) -> bool:
    match tree:
        case ast.Constant(str() as text):
            return bool(formulas.ISO_DATE.fullmatch(text))
        case ast.Name(name):
            return any(map(model.is_date, model.parameters_called(name)))
    return False


def _is_no_date(tree: ast.expr, model: Model) -> bool:
    values = []
    match tree:
        case ast.Constant(int() | float() as value):
            values = [float(value)]
        case ast.BinOp(ast.BinOp(ast.Constant(), ast.Sub(), ast.Constant()), ast.Sub()):
            return True  # A date without its quotes.
        case ast.Name(name):
            entries = (model.parameters[own] for own in model.parameters_called(name))
            values = [] if _is_date(tree, model) else [e for e in entries if isinstance(e, float)]
    return any(0 < value < _FEW_DAYS or value > _TOO_MANY_DAYS for value in values)


def _factors(tree: ast.expr) -> set[str]:
    match tree:
        case ast.Name(name):
            return {name}
        case ast.BinOp(left, ast.Mult(), right):
            return _factors(left) | _factors(right)
        case ast.BinOp(left, ast.Div()):
            return _factors(left)
    return set()
