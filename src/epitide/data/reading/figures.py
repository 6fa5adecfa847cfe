"""A table as one row for each figure."""

from dataclasses import dataclass

import pandas as pd

from epitide.data.options import ReadOptions
from epitide.data.reading.table import Table


@dataclass
class Figures:
    table: Table
    options: ReadOptions
    frame: pd.DataFrame
    """`group,stream,date,arrived,value,row` and any extras of `Records`.

    `row` is a position in the table.
    """
    wide: bool = False
