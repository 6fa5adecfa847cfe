"""Writes out a formula for one stratum: its indexed names, sums and products with matrices."""

import ast
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from epitide.data.names import in_stratum
from epitide.model.language import formulas
from epitide.model.language.dimensions import Dimension
from epitide.model.language.errors import ModelError, Place
from epitide.model.language.matrices import Matrix

_MOST_PARTS = 400_000


class _Where(NamedTuple):
    place: Place
    row: int | None = None
    """The stratum that an indexed name stands for."""
    column: int | None = None
    """On the left of `@`, the stratum that is being added."""
    in_matrix: bool = False


@dataclass
class Expander:
    dimension: Dimension
    indexed: Collection[str]
    matrices: Mapping[str, Matrix]

    def __post_init__(self) -> None:
        self._parts = 0
        self._cell = cache(self._cell_tree)
        self._eigenvalue = cache(self._leading_eigenvalue)

    def formula(self, text: str, place: Place, stratum: int | None) -> str:
        tree = self._expanded(formulas.parse(text, place, indexed=True), _Where(place, stratum))
        return formulas.WrittenOut.of(text, tree)

    def _expanded(self, tree: ast.expr, at: _Where) -> ast.expr:
        self._parts += 1
        if self._parts > _MOST_PARTS:
            raise ModelError(at.place, "its sums are too large. Put inner ones in [definitions].")
        match tree:
            case ast.Name(name):
                return self._name(name, at)
            case ast.Constant(str() as label) if not formulas.ISO_DATE.fullmatch(label):
                return ast.Constant(self.dimension.position(label, at.place))
            case ast.Subscript(ast.Name(name), index):
                if name not in self.indexed:
                    raise ModelError(at.place, f"'{name}' is not indexed, so it takes no [ ].")
                return self._name(name, self._picked(index, at))
            case ast.Attribute(flow, destination):
                return self._branch(flow, destination, at)
            case ast.BinOp(left, ast.MatMult(), right):
                return self._product(left, right, at)
            case ast.Call(ast.Name("sum"), [term]):
                if not any(self._varies(part) for part in ast.walk(term)):
                    raise ModelError(
                        at.place, "sum() adds over the strata, so give it an indexed name."
                    )
                return _sum([self._expanded(term, at._replace(row=row)) for row in self._strata])
            case ast.Call(ast.Name("transpose"), [ast.Name(name)]) if name in self.matrices:
                return self._name(name, at._replace(row=at.column, column=at.row))
            case ast.Call(ast.Name("leading_eigenvalue"), [ast.Name(name)]) if (
                name in self.matrices
            ):
                if at.in_matrix:
                    raise ModelError(at.place, "a matrix cannot use another. Use [definitions].")
                return ast.Constant(self._eigenvalue(name))
            case ast.Call(function, arguments):
                call = ast.Call(function, [self._expanded(each, at) for each in arguments], [])
                return ast.copy_location(call, tree)
        return type(tree)(**{name: self._field(part, at) for name, part in ast.iter_fields(tree)})

    def _field(self, part: Any, at: _Where) -> Any:
        if isinstance(part, list):
            return [self._field(each, at) for each in part]
        return self._expanded(part, at) if isinstance(part, ast.expr) else part

    @property
    def _strata(self) -> range:
        return range(len(self.dimension.labels))

    def _varies(self, part: ast.AST) -> bool:
        names = (self.dimension.name, *self.indexed, *self.matrices)
        return isinstance(part, ast.Name) and part.id in names

    def _name(self, name: str, at: _Where) -> ast.expr:
        over = self.dimension.name
        if at.in_matrix and name in ("row", "column"):
            return ast.Constant(getattr(at, name))
        if name in self.matrices:
            if at.in_matrix or at.row is None or at.column is None:
                raise ModelError(at.place, f"'{name}' is a matrix. Use it as in {name} @ I.")
            return self._cell(name, at.row, at.column)
        if name != over and name not in self.indexed:
            return ast.Name(name, ast.Load())
        if at.row is None:
            first = self.dimension.labels[0]
            raise ModelError(
                at.place,
                f"'{name}' has a value for each {over}. Write sum({name}) or {name}['{first}'], or "
                f'index this entry, as "{in_stratum(at.place[1], over)}".',
            )
        if name == over:
            return ast.Constant(at.row)
        return ast.Name(in_stratum(name, self.dimension.labels[at.row]), ast.Load())

    def _picked(self, index: ast.expr, at: _Where) -> _Where:
        match index:
            case ast.Name(name) if name == self.dimension.name:
                return at
            case ast.Name("row" | "column" as name) if at.in_matrix:
                return at._replace(row=getattr(at, name))
            case ast.Constant(str() as label):
                return at._replace(row=self.dimension.position(label, at.place))
        example = f"I['{self.dimension.labels[0]}']"
        raise ModelError(at.place, f"name a stratum in single quotes, as in {example}.")

    def _branch(self, flow: ast.expr, destination: str, at: _Where) -> ast.expr:
        own = self._picked(flow.slice, at) if isinstance(flow, ast.Subscript) else at
        target = ast.unparse(self._name(destination, own))
        return ast.Attribute(self._expanded(flow, at), target, ast.Load())

    def _product(self, left: ast.expr, right: ast.expr, at: _Where) -> ast.expr:
        if isinstance(left, ast.BinOp) and isinstance(left.op, ast.MatMult):
            return self._product(left.left, ast.BinOp(left.right, left.op, right), at)
        if not self._has_matrix(left):
            raise ModelError(at.place, "@ needs one of [matrices] on its left, as in contacts @ I.")
        if at.row is None:
            raise ModelError(
                at.place,
                f"@ gives a value for each {self.dimension.name}. Put it in sum(), or index this "
                f'entry, as "{in_stratum(at.place[1], self.dimension.name)}".',
            )
        match left:
            case ast.BinOp(factor, ast.Mult(), inner) if not self._has_matrix(factor):
                # Python reads a * M @ x as (a * M) @ x, which would multiply every cell.
                product = self._product(inner, right, at)
                return ast.BinOp(self._expanded(factor, at), ast.Mult(), product)
        cells = [self._expanded(left, at._replace(column=column)) for column in self._strata]
        terms: list[ast.expr] = [
            ast.BinOp(cell, ast.Mult(), self._expanded(right, _Where(at.place, column)))
            for column, cell in enumerate(cells)
            if column == at.row or not (isinstance(cell, ast.Constant) and cell.value == 0)
        ]
        return _sum(terms)

    def _has_matrix(self, tree: ast.AST) -> bool:
        """One that is not already part of a product or a number."""
        match tree:
            case ast.Name(name):
                return name in self.matrices
            case ast.BinOp(op=ast.MatMult()) | ast.Call(ast.Name("leading_eigenvalue")):
                return False
        return any(map(self._has_matrix, ast.iter_child_nodes(tree)))

    def _cell_tree(self, name: str, row: int, column: int) -> ast.expr:
        place = ("matrices", name)
        written = formulas.parse(self.matrices[name][row][column], place, indexed=True)
        tree = self._expanded(written, _Where(place, row, column, in_matrix=True))
        return (
            tree if formulas.names_in_tree(tree) else ast.Constant(formulas.constant(tree, place))
        )

    def _leading_eigenvalue(self, name: str) -> float:
        cells = [self._cell(name, row, column) for row in self._strata for column in self._strata]
        values = [cell.value for cell in cells if isinstance(cell, ast.Constant)]
        if len(values) < len(cells):
            raise ModelError(("matrices", name), "leading_eigenvalue() needs a matrix of numbers.")
        square = np.array(values, float).reshape(len(self._strata), -1)
        return float(np.abs(np.linalg.eigvals(square)).max())


def _sum(terms: list[ast.expr]) -> ast.expr:
    return ast.Call(ast.Name(formulas.TOTAL, ast.Load()), terms, [])
