"""A scenario's own table of covariates."""

from collections.abc import Collection
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from epitide.data import Data
from epitide.data.covariates import Covariates
from epitide.data.reading.covariate_table import read_covariates
from epitide.errors import InputError
from epitide.formatting import listing
from epitide.notes import Code, Note
from epitide.paths import user_path


@dataclass(frozen=True)
class CovariateTable:
    name: str
    covariates: Covariates
    notes: tuple[Note, ...]
    """How it was read."""

    @classmethod
    def read(
        cls, source: Any, folder: Path, data: Data, columns: Collection[str], place: str
    ) -> "CovariateTable":
        """A path starts from `folder`. `columns` are those that the run's models read."""
        if not columns:
            raise InputError(f"{place}: this run's model reads no covariates. Leave it out.")
        is_frame, notes = isinstance(source, pd.DataFrame), list[Note]()
        if not (is_frame or isinstance(source, str | PathLike)):
            raise InputError(f"{place} {source}: give the name of a file.")
        table = source if is_frame else folder / user_path(source)
        found = read_covariates(table, data.options, data.groups, notes)
        wanted = {column.casefold() for column in columns}
        for column, problem in found.unreadable.items():
            if column.casefold() in wanted:
                raise InputError(f"{place}: {problem} Give numbers, or leave cells empty.")
        name = "a table" if is_frame else Path(source).name
        if wanted.isdisjoint(map(str.casefold, found.columns)):
            raise InputError(
                f"{place}: {name} has no values of {listing(list(columns))}, which the model "
                "reads. Name its columns and groups as in the run's --covariates."
            )
        return cls(name, found, tuple(note for note in notes if note.code is not Code.COVARIATES))
