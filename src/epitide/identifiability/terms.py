"""Turns formulas' syntax trees into rational functions. No text is ever given to SymPy to read.

A term that is not rational becomes a symbol. It is an obstacle only if a stream depends on it.
"""

import ast
import copy
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

from sympy import Add, Expr, Integer, Rational, Symbol

from epitide.model.compiler.distributions import DRAWS
from epitide.model.language import formulas
from epitide.model.language.errors import ModelError, Place

DAY, PI = Symbol("day"), Symbol("pi")

_ARITHMETIC = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}
_ONE_TO_ONE = ("exp", "log", "sqrt", "logit", "inverse_logit")
_HIGHEST_POWER = 16


@dataclass
class Symbols:
    """What each symbol stands for. Any that is not listed is a state or an unknown constant."""

    known: set[Symbol] = field(default_factory=set)
    obstacles: dict[Symbol, ModelError] = field(default_factory=dict)
    transforms: dict[Symbol, Symbol] = field(default_factory=dict)
    """The obstacles that are one-to-one functions of a single symbol, with that symbol."""
    clocks: dict[Symbol, tuple[Expr, Expr]] = field(default_factory=dict)
    """Functions of time, each with its initial value and derivative."""
    unknown: set[Symbol] = field(default_factory=set)
    in_draws: set[Symbol] = field(default_factory=set)
    notes: dict[Place, str] = field(default_factory=dict)

    def given(self, name: str) -> Symbol:
        self.known.add(symbol := Symbol(name))
        return symbol

    def is_known(self, term: Expr) -> bool:
        return term.free_symbols <= self.known

    def is_constant(self, term: Expr) -> bool:
        return term.free_symbols <= self.known | self.unknown

    def obstacle(self, name: str, place: Place, message: str) -> Symbol:
        self.obstacles.setdefault(symbol := Symbol(name), ModelError(place, message))
        return symbol


@dataclass(frozen=True)
class Reader:
    symbols: Symbols
    look_up: Callable[[str], Expr]
    at_start: bool = False
    """At the start a random draw is a known number. Later it is its mean."""

    def read(self, text: str, place: Place) -> Expr:
        return self._term(formulas.parse(text, place), place)

    def _term(self, tree: ast.expr, place: Place) -> Expr:
        term = partial(self._term, place=place)
        match tree:
            case ast.Constant(value=int() | float() as value):
                return exact(value)
            case ast.Constant(value=str()):
                return exact(formulas.constant(tree, place))
            case ast.Call(ast.Name(formulas.TOTAL), arguments):
                return Add(*map(term, arguments))
            case ast.Name() | ast.Attribute():
                return self.look_up(ast.unparse(tree))
            case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
                return -term(operand) if isinstance(sign, ast.USub) else term(operand)
            case ast.BinOp(left, op, right) if type(op) in _ARITHMETIC:
                return _ARITHMETIC[type(op)](term(left), term(right))
            case ast.IfExp(test, chosen, otherwise) if (decided := term(test)).is_Rational:
                return term(chosen if decided else otherwise)
            case ast.Call(ast.Name(name), arguments) if name in DRAWS:
                return self._draw(tree, name, list(map(term, arguments)), place)
        return self._applied(tree, list(map(term, _operands(tree))), place)

    def _draw(self, tree: ast.expr, name: str, arguments: list[Expr], place: Place) -> Expr:
        self.symbols.in_draws.update(*(argument.free_symbols for argument in arguments))
        if self.at_start:
            return self.symbols.given(f"draw({'.'.join(place)}, {tree.col_offset})")
        self.symbols.notes[place] = "Random draws are replaced by their means."
        if name == "lognormal":
            exponent = arguments[0] + arguments[1] ** 2 / 2
            return self._applied(_call("exp"), [exponent], place)
        return DRAWS[name].mean(*arguments)

    def _applied(self, tree: ast.expr, operands: list[Expr], place: Place) -> Expr:
        """Anything but the four operations of arithmetic."""
        symbols, first, last = self.symbols, operands[0], operands[-1]
        name = ast.unparse(tree.func) if isinstance(tree, ast.Call) else ""
        is_power = isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Pow)
        if is_power and last.is_Integer and abs(last) <= _HIGHEST_POWER:
            return first**last
        if name == "pick" and first.is_Rational:
            return operands[1 + min(max(int(first), 0), len(operands) - 2)]
        if all(operand.free_symbols <= {PI} for operand in operands):
            return _worked_out(tree, operands, place)
        label = ast.unparse(_with_operands(tree, [ast.Name(_text(o, name)) for o in operands]))
        varying = [operand for operand in operands if not symbols.is_known(operand)]
        if not varying:
            return symbols.given(label)
        if name in ("min", "max") and len(varying) == 1:
            symbols.notes[place] = f"The bounds in {'.'.join(place)} are taken never to be reached."
            return varying[0]
        if name in ("exp", "cos", "sin") and self._is_linear_in_time(first):
            return self._clock(name, first, place)
        obstacle = symbols.obstacle(label, place, f"'{label}' is not a ratio of polynomials")
        if name in _ONE_TO_ONE and len(inner := first.free_symbols - symbols.known) == 1:
            [variable] = inner
            if variable in symbols.unknown and symbols.is_known(first.diff(variable)):
                symbols.transforms[obstacle] = variable
        return obstacle

    def _is_linear_in_time(self, term: Expr) -> bool:
        is_linear = DAY in term.free_symbols and self.symbols.is_constant(term.diff(DAY))
        return is_linear and self.symbols.is_known(term.subs(DAY, 0))

    def _clock(self, name: str, angle: Expr, place: Place) -> Symbol:
        """These functions solve rational equations, so they can be states."""
        exp, cos, sin = (Symbol(f"{each}({angle})") for each in ("exp", "cos", "sin"))
        speed, opening = angle.diff(DAY), angle.subs(DAY, 0)
        slopes = {"exp": (exp, exp)} if name == "exp" else {"cos": (cos, -sin), "sin": (sin, cos)}
        for each, (symbol, slope) in slopes.items():
            initial = self._applied(_call(each), [opening], place)
            self.symbols.clocks[symbol] = initial, speed * slope
        return slopes[name][0]


def exact(number: float) -> Expr:
    """As it is written in decimals, so that 0.1 is a tenth."""
    fraction = Fraction(repr(number))
    return Rational(Integer(fraction.numerator), Integer(fraction.denominator))


def _worked_out(tree: ast.expr, operands: list[Expr], place: Place) -> Expr:
    """Rounding must not break a symmetry, as it would if sin(0) came to 6e-17."""
    if not all(operand.subs(PI, 3).is_finite for operand in operands):
        raise ZeroDivisionError
    numbers = [ast.Constant(float(operand.subs(PI, math.pi))) for operand in operands]
    value = formulas.constant(_with_operands(tree, numbers), place)
    simple = Fraction(value).limit_denominator(1000)
    is_wave = isinstance(tree, ast.Call) and ast.unparse(tree.func) in ("sin", "cos")
    if math.isclose(value, simple, rel_tol=1e-13, abs_tol=1e-13 * is_wave):
        return Rational(simple.numerator, simple.denominator)
    return exact(value)


def _call(name: str) -> ast.Call:
    return ast.Call(ast.Name(name), [ast.Constant(0)], [])


def _text(operand: Expr, function: str) -> str:
    return str(operand) if function or operand.is_Symbol or operand.is_Integer else f"({operand})"


def _operands(tree: ast.expr) -> list[ast.expr]:
    if isinstance(tree, ast.Call):
        return tree.args
    return [child for child in ast.iter_child_nodes(tree) if isinstance(child, ast.expr)]


def _with_operands(tree: ast.expr, operands: list) -> ast.expr:
    """A copy of one node, with these in place of `_operands(tree)`."""
    fresh, supply = copy.copy(tree), iter(operands)
    for name, value in ast.iter_fields(tree):
        if isinstance(value, ast.expr) and name != "func":
            setattr(fresh, name, next(supply))
        elif isinstance(value, list) and value and isinstance(value[0], ast.expr):
            setattr(fresh, name, [next(supply) for _ in value])
    return fresh
