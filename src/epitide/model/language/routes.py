"""The routes by which infection passes through a model, as its formulas name them."""

import ast
from collections.abc import Iterable
from functools import cache

from epitide.model.language import formulas
from epitide.model.language.definition import Model
from epitide.model.language.errors import Place

Edges = list[tuple[str | None, str]]
"""Pairs of a compartment, or None for outside the model, and one that it fills."""


def progressions(model: Model) -> Edges:
    """Every move that is not an infection."""
    flows = model.declaration.flows.values()
    return [(flow.source, to) for flow in flows for to in flow.to if not flow.infection]


def sheddings(model: Model) -> list[tuple[str, str]]:
    """Where one compartment fills another without losing anyone, as the ill do a reservoir.

    Flows into the compartments of people, such as births, are left out.
    """
    declaration = model.declaration
    people = reached_by_infection(model, progressions(model)) | _susceptible(model)
    found = [
        (origin, flow.source, to)
        for name, flow in declaration.flows.items()
        if not flow.infection and flow.source not in people
        for origin in sorted(may_raise(model, flow.rate, ("flows", name, "rate")))
        if origin in declaration.compartments and origin != flow.source
        for to in flow.to
    ]
    # Those that such a flow draws on are susceptible too, as uninfected vectors are.
    clean = people | {source for _, source, _ in found}
    return list(dict.fromkeys((origin, to) for origin, _, to in found if to not in clean))


def reached_by_infection(model: Model, edges: Edges) -> set[str]:
    """The compartments that an infection leads to, short of becoming susceptible again."""
    entered = {to for flow in model.declaration.flows.values() if flow.infection for to in flow.to}
    susceptible = _susceptible(model)
    return reachable(entered, [(a, b) for a, b in edges if b not in susceptible])


def _susceptible(model: Model) -> set[str | None]:
    return {flow.source for flow in model.declaration.flows.values() if flow.infection}


def driving_without(model: Model, rate: str, place: Place, absent: set[str]) -> set[str]:
    """The names that can keep a rate above zero while those in `absent` are zero."""
    definitions = model.declaration.definitions

    @cache
    def within(tree: ast.expr) -> frozenset[str] | None:
        """None for a part that is zero."""
        match tree:
            case ast.Name(name) if name in absent:
                return None
            case ast.Name(name) if name in definitions:
                return within(formulas.parse(definitions[name], ("definitions", name)))
            case ast.Name(name):
                return frozenset([name])
            case ast.BinOp(left, ast.Div() | ast.Pow()):
                return within(left)
            case ast.BinOp(left, operator, right):
                parts = [part for part in map(within, (left, right)) if part is not None]
                is_zero = len(parts) < (2 if isinstance(operator, ast.Mult) else 1)
                return None if is_zero else frozenset().union(*parts)
        read = model.names_through(formulas.names_in_tree(tree))
        return None if read & absent else frozenset(read)

    return set(within(formulas.parse(rate, place)) or ())


def may_raise(model: Model, rate: str, place: Place) -> set[str]:
    """The names behind a rate, without those that only dilute it, as the immune do in a total."""
    definitions = model.declaration.definitions

    @cache
    def within(tree: ast.expr, divides: bool) -> set[str]:
        match tree:
            case ast.BinOp(left, ast.Div(), right) if not divides:
                return within(left, False) | within(right, True)
            case ast.BinOp(left, ast.Add() | ast.Mult(), right):
                return within(left, divides) | within(right, divides)
            case ast.Constant():
                return set()
            case ast.Call(ast.Name("min" | "max" | formulas.TOTAL), parts):
                return set().union(*(within(part, divides) for part in parts))
            case ast.Name(name) if name in definitions:
                return within(formulas.parse(definitions[name], ("definitions", name)), divides)
            case ast.Name() if divides:
                return set()
        return model.names_through(formulas.names_in_tree(tree))

    return within(formulas.parse(rate, place), False)


def reachable(starts: set[str], edges: Iterable[tuple[str | None, str | None]]) -> set[str]:
    found = set(starts)
    while fresh := {b for a, b in edges if a in found and b is not None} - found:
        found |= fresh
    return found
