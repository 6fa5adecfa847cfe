"""The arguments of `fit`, `detect` and `backtest`, put together from the groups of options."""

from collections.abc import Iterable
from dataclasses import field

from epitide.data import Data
from epitide.data.days import DateLike
from epitide.data.reading.sources import Source
from epitide.options.data import DataOptions
from epitide.options.declaring import option, option_group
from epitide.options.fitting import ComputingOptions, DetectOptions, FitOptions, ModelOptions


@option_group
class _ProgressOption:
    progress: bool | None = option("Computing", None, "By default, shown only on a terminal.")


@option_group
class FitCall(_ProgressOption, ComputingOptions, FitOptions, ModelOptions, DataOptions):
    data: Data | Source = field(kw_only=False)


@option_group
class DetectCall(FitCall, DetectOptions):
    pass


@option_group
class BacktestCall(FitCall):
    origins: Source | Iterable[DateLike] = field(kw_only=False)
