"""Track an epidemic as it happens: Rt, outbreak alarms, nowcasts and forecasts."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epitide.errors import EpitideError, FitError, InputError

if TYPE_CHECKING:
    from epitide.api.backtest import Backtest, backtest
    from epitide.api.checks import PredictiveCheck
    from epitide.api.detection import AlarmScores, detect, score_alarms
    from epitide.api.fitting import fit, log_likelihood
    from epitide.api.identify import identify
    from epitide.api.prior_check import prior_check
    from epitide.api.projection import Projection
    from epitide.api.run import Interrupted, Run, load
    from epitide.api.simulation import simulate
    from epitide.data import Data, read
    from epitide.model.language.definition import Model
    from epitide.model.loading import load_model
    from epitide.scoring.scores import Scores, score

__version__ = "0.1.0"

__all__ = [
    "AlarmScores",
    "Backtest",
    "Data",
    "EpitideError",
    "FitError",
    "InputError",
    "Interrupted",
    "Model",
    "PredictiveCheck",
    "Projection",
    "Run",
    "Scores",
    "backtest",
    "detect",
    "fit",
    "identify",
    "load",
    "load_model",
    "log_likelihood",
    "prior_check",
    "read",
    "score",
    "score_alarms",
    "simulate",
]

_HOMES = {
    "api.backtest": ("Backtest", "backtest"),
    "api.checks": ("PredictiveCheck",),
    "api.detection": ("AlarmScores", "detect", "score_alarms"),
    "api.fitting": ("fit", "log_likelihood"),
    "api.identify": ("identify",),
    "api.prior_check": ("prior_check",),
    "api.projection": ("Projection",),
    "api.run": ("Interrupted", "Run", "load"),
    "api.simulation": ("simulate",),
    "data": ("Data", "read"),
    "model.language.definition": ("Model",),
    "model.loading": ("load_model",),
    "scoring.scores": ("Scores", "score"),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` loads no pandas and `read` no Numba."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"epitide.{module}"), name)
    raise AttributeError(f"module 'epitide' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
