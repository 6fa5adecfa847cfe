"""Formulas: parsed against a whitelist and turned into graph nodes. None is ever executed."""

import ast
import datetime as dt
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache, reduce
from typing import Any, NamedTuple

from epitide.errors import suggestion
from epitide.kernel.graph import Graph, Node
from epitide.model.language.errors import ModelError, Place

LONGEST = 4000
DEEPEST = 100
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")

TOTAL = "sum of strata"
"""A function that only a formula that has been written out can call."""


class WrittenOut(str):
    """A formula as its file has it, with the tree that it comes to in one stratum."""

    tree: ast.expr
    names: set[str]

    @classmethod
    def of(cls, text: str, tree: ast.expr) -> "WrittenOut":
        formula = cls(text)
        formula.tree, formula.names = tree, names_in_tree(tree)
        return formula


class Function(NamedTuple):
    arguments: str
    """As shown to users; "..." allows any number more."""
    apply: Callable[..., Node]


def _pick(index: Node, *choices: Node) -> Node:
    picked = choices[-1]
    for position in reversed(range(len(choices) - 1)):
        picked = index.less(position + 1).select(choices[position], picked)
    return picked


def logit(x: Node) -> Node:
    return (x / (1 - x)).log()


def inverse_logit(x: Node) -> Node:
    return 1 / (1 + (-x).exp())


FUNCTIONS = {
    "exp": Function("x", Node.exp),
    "log": Function("x", Node.log),
    "sqrt": Function("x", Node.sqrt),
    "abs": Function("x", lambda x: x.at_least(-x)),
    "floor": Function("x", Node.floor),
    "round": Function("x", Node.round),
    "cos": Function("x", Node.cos),
    "sin": Function("x", lambda x: (x - math.pi / 2).cos()),
    "logit": Function("p", logit),
    "inverse_logit": Function("x", inverse_logit),
    "min": Function("a, b, ...", lambda *values: reduce(Node.at_most, values)),
    "max": Function("a, b, ...", lambda *values: reduce(Node.at_least, values)),
    "pick": Function("index, first, ...", _pick),
}

_OPERATORS: dict[type, Callable[..., Node]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Mod: lambda a, b: a - b * (a / b + 1e-9).floor(),
    ast.USub: operator.neg,
    ast.UAdd: lambda a: a,
    ast.Not: lambda a: a.equal(0),
    ast.And: lambda a, b: a.select(b, 0),
    ast.Or: lambda a, b: a.select(a, b),
    ast.Lt: Node.less,
    ast.Gt: lambda a, b: b.less(a),
    ast.LtE: lambda a, b: 1 - b.less(a),
    ast.GtE: lambda a, b: 1 - a.less(b),
    ast.Eq: Node.equal,
    ast.NotEq: lambda a, b: 1 - a.equal(b),
}
# By spelling alone, the nearest name to t is dt, which would run and be wrong.
_FROM_OTHER_TOOLS = {
    "t": "day for the days since the start, or date for the calendar date",
    "time": "day for the days since the start, or date for the calendar date",
    "ifelse": "'a if test else b'",
    "pow": "a ** b",
    "plogis": "inverse_logit(x)",
    "expit": "inverse_logit(x)",
    "qlogis": "logit(p)",
}
_SYNTAX = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.Name, ast.Load)


def parse(text: str, place: Place, indexed: bool = False) -> ast.expr:
    """`indexed` allows what only a model with a dimension can say."""
    return text.tree if isinstance(text, WrittenOut) else _parsed(text, place, indexed)


@lru_cache(maxsize=4096)
def _parsed(text: str, place: Place, indexed: bool) -> ast.expr:
    if len(text) > LONGEST:
        raise ModelError(place, f"longer than {LONGEST} characters. Split it with [definitions].")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(" ".join(text.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        check_dates_are_quoted(text, place)
        raise ModelError(place, f"cannot read '{text}' as a formula. {_remedy(text)}") from None
    _check_syntax(tree, place, 0, indexed)
    return tree


def _remedy(text: str) -> str:
    if sign := re.search(r"[^\w\s\x00-\x7f]", text):
        return f"Type a plain + - * / or quote in place of {sign[0]}, and ** for a power."
    if re.search(r"&&|\|\||!(?!=)", text):
        return "Write and, or and not in place of &&, || and !."
    if re.search(r"\d ?%\s*($|[*/)])", text):
        return "Write a percentage as a share, such as 0.3 for 30%."
    return "Check its brackets, and write * to multiply."


def check_dates_are_quoted(text: str, place: Place) -> None:
    """Unquoted, 2021-11-15 is a subtraction."""
    if bare := re.search(rf"(?<![\w'\"]){ISO_DATE.pattern}\b", text):
        raise ModelError(place, f"write a date in single quotes, as in \"date >= '{bare[0]}'\".")


def _check_syntax(tree: ast.AST, place: Place, depth: int, indexed: bool) -> None:
    if depth > DEEPEST:
        raise ModelError(place, f"nested deeper than {DEEPEST}. Split it with [definitions].")
    match tree:
        case ast.BitXor():
            raise ModelError(place, "write ** for a power, not ^.")
        case ast.Constant(value=value) if type(value) in (int, float) and abs(value) < 1e300:  # type: ignore[arg-type,operator]
            pass
        case ast.Constant(value=str()):
            pass
        case ast.Attribute(value=ast.Name()) | ast.Call(func=ast.Name(), keywords=[]):
            pass
        case ast.Subscript(ast.Name()) | ast.Attribute(ast.Subscript()) | ast.MatMult() if indexed:
            pass
        case _ if not isinstance(tree, (*_SYNTAX, *_OPERATORS)):
            raise ModelError(
                place,
                "a formula may hold only numbers, names, dates, + - * / ** %, comparisons, "
                "'a if test else b' and functions with unnamed arguments.",
            )
    for child in ast.iter_child_nodes(tree):
        _check_syntax(child, place, depth + 1, indexed)


def names_in(text: str, place: Place) -> set[str]:
    """The names that a formula reads. A branch such as `onsets.I` counts as `onsets`."""
    return set(text.names if isinstance(text, WrittenOut) else _names_in_text(text, place))


@lru_cache(maxsize=4096)
def _names_in_text(text: str, place: Place) -> frozenset[str]:
    return frozenset(names_in_tree(parse(text, place)))


def names_in_tree(tree: ast.expr) -> set[str]:
    parts = list(ast.walk(tree))
    called = {part.func for part in parts if isinstance(part, ast.Call)}
    return {part.id for part in parts if isinstance(part, ast.Name) and part not in called}


def calls_in(text: str, place: Place) -> set[str]:
    parts = ast.walk(parse(text, place))
    return {ast.unparse(part.func) for part in parts if isinstance(part, ast.Call)}


def hint_for(name: str, known: Collection[str]) -> str:
    """For a name or a function that is not known."""
    if name in _FROM_OTHER_TOOLS:
        return f"Write {_FROM_OTHER_TOOLS[name]}."
    return suggestion(name, known)


def check_call(name: str, count: int, known: Mapping[str, Any], place: Place) -> None:
    """Check a call against a table whose entries have `arguments`."""
    if name not in known:
        raise ModelError(place, f"'{name}(...)' is not available here. {hint_for(name, known)}")
    wanted = known[name].arguments.split(", ")
    if count != len(wanted) and not (wanted[-1] == "..." and count >= len(wanted) - 1):
        raise ModelError(place, f"write it as {name}({known[name].arguments}).")


def evaluate(
    tree: ast.expr,
    place: Place,
    graph: Graph,
    look_up: Callable[[str, Place], Node],
    functions: Mapping[str, Function],
) -> Node:
    def each(parts: Iterable[ast.expr]) -> list[Node]:
        return [evaluate(part, place, graph, look_up, functions) for part in parts]

    match tree:
        case ast.Constant(value=int() | float() as value):
            return graph.node(value)
        case ast.Constant(value=str() as text):
            return graph.node(_days_since_1970(text, place))
        case ast.Name(name):
            return look_up(name, place)
        case ast.Attribute(ast.Name(name), part):
            return look_up(f"{name}.{part}", place)
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](*each([left, right]))
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](*each([operand]))
        case ast.BoolOp(connective, operands):
            return reduce(_OPERATORS[type(connective)], each(operands))
        case ast.Compare(left, relations, others):
            sides = each([left, *others])
            tests = zip(relations, sides, sides[1:], strict=False)
            return reduce(operator.mul, (_OPERATORS[type(op)](a, b) for op, a, b in tests))
        case ast.IfExp(test, chosen, otherwise):
            return Node.select(*each([test, chosen, otherwise]))
        case ast.Call(ast.Name(name), arguments) if name == TOTAL:
            return graph.total(each(arguments))
        case ast.Call(ast.Name(name), arguments):
            check_call(name, len(arguments), functions, place)
            return functions[name].apply(*each(arguments))
    raise AssertionError("parse admits nothing else")


def _days_since_1970(text: str, place: Place) -> int:
    with suppress(ValueError):
        if ISO_DATE.fullmatch(text):
            return (dt.date.fromisoformat(text) - dt.date(1970, 1, 1)).days
    raise ModelError(place, f"'{text}' is not a date. Write one as '2021-03-31'.")


def constant(tree: ast.expr, place: Place) -> float:
    """The value of a formula of plain numbers, such as `1 / 3` or `log(0.1)`."""
    graph = Graph()

    def refuse(name: str, place: Place) -> Node:
        raise ModelError(place, f"only numbers may stand here, not '{name}'. Use [definitions].")

    value = evaluate(tree, place, graph, refuse, FUNCTIONS).known
    if value is None or not math.isfinite(value):
        raise ModelError(place, f"'{ast.unparse(tree)}' is not a finite number.")
    return value
