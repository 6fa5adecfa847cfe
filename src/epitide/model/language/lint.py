"""Formulas that are legal, but are more often a slip than meant."""

import ast

from epitide.data.names import without_stratum
from epitide.model.language import formulas
from epitide.model.language.definition import Model


def likely_mistakes(model: Model) -> list[str]:
    declaration, found = model.declaration, []
    for name, flow in declaration.flows.items():
        if flow.source in _factors(formulas.parse(flow.rate, ("flows", name, "rate"))):
            source = without_stratum(flow.source)
            found.append(
                f"the rate of {without_stratum(name)} is multiplied by {source}, which it flows "
                f"from. Such a rate is per person, so the flow goes as {source} squared. Unless "
                f"that is meant, take {source} out of the rate"
            )
    for key, stream in declaration.streams.items():
        name = without_stratum(key)
        if stream.incidence in set(map(without_stratum, declaration.compartments)):
            found.append(
                f"the incidence of {name} is the compartment {stream.incidence}, which counts each "
                "person again every day. Name a flow, or write prevalence for incidence"
            )
        if stream.prevalence in set(map(without_stratum, declaration.flows)):
            found.append(
                f"the prevalence of {name} is the flow {stream.prevalence}, so only a period's "
                "last step is counted. Name a compartment, or write incidence for prevalence"
            )
    return [f"In the model {model.name}, {text}." for text in dict.fromkeys(found)]


def _factors(tree: ast.expr) -> set[str]:
    match tree:
        case ast.Name(name):
            return {name}
        case ast.BinOp(left, ast.Mult(), right):
            return _factors(left) | _factors(right)
        case ast.BinOp(left, ast.Div()):
            return _factors(left)
    return set()
