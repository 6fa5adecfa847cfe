"""Pairs a model with one series."""

from epitide.data.series import Series
from epitide.errors import InputError, suggestion
from epitide.model.compiler.program import program_for
from epitide.model.file_simulator import FileSimulator
from epitide.model.language.definition import Model
from epitide.model.python.definition import PythonModel
from epitide.model.python.simulator import python_simulator
from epitide.model.simulator import Simulator
from epitide.model.timeline import timeline_of


def bind(model: Model, series: Series, resampling: str = "stratified") -> Simulator:
    """Pair streams by name; a model's only stream takes the data's only one, whatever its name."""
    names = series.streams if len(model.streams) == len(series.streams) == 1 else model.streams
    present = [name if name in series.streams else None for name in names]
    weekday = [stream.weekday for stream in model.declaration.streams.values()]
    timeline = timeline_of(series, present, weekday)
    simulator: Simulator
    if isinstance(model, PythonModel):
        simulator = python_simulator(model, series, timeline, tuple(names), resampling)
    else:
        program = program_for(model, series.step_days)
        simulator = FileSimulator(model, timeline, tuple(names), resampling, program)
    for stream in series.streams:
        if stream not in names:
            raise InputError(
                f"The model {model.name} has no stream '{stream}'. {suggestion(stream, names)} "
                f"Say which column is which, as in --count {names[0]}=COLUMN."
            )
        if stream not in model.streams and stream in simulator.own_variable_names:
            raise InputError(
                f"'{stream}' is already a variable of the model {model.name}. "
                "Give the stream another name, as in --count cases=COLUMN."
            )
    return simulator
