"""Pairs a model with one series."""

from collections.abc import Sequence

from epitide.data.series import Series
from epitide.errors import InputError, suggestion
from epitide.model.compiler.program import program_for
from epitide.model.file_simulator import FileSimulator
from epitide.model.filling import timeline_of
from epitide.model.language.definition import Model
from epitide.model.python.definition import PythonModel
from epitide.model.python.simulator import python_simulator
from epitide.model.readings import Reading, reading_of
from epitide.model.seasons import Source
from epitide.model.simulator import Simulator
from epitide.model.timeline import IMPORTED, Timeline


def bind(
    model: Model, series: Series, resampling: str = "stratified", history: Sequence[Source] = ()
) -> Simulator:
    """Pair streams by name; a model's only stream takes the data's only one, whatever its name."""
    names = series.streams if len(model.streams) == len(series.streams) == 1 else model.streams
    coded = model.coded_streams if isinstance(model, PythonModel) else ()
    readings = tuple(
        reading_of(model, own, series, series.streams.index(name))
        if name in series.streams and own not in coded
        else Reading()
        for own, name in zip(model.streams, names, strict=True)
    )
    present = [name if name in series.streams else None for name in names]
    timeline = timeline_of(model, series, present, readings, history)
    simulator: Simulator
    if isinstance(model, PythonModel):
        simulator = python_simulator(model, series, timeline, tuple(names), resampling, readings)
    else:
        program = program_for(model, series.step_days, readings)
        simulator = FileSimulator(model, timeline, tuple(names), resampling, program)
    _check_streams(simulator, series)
    return simulator


def timeline_for(simulator: Simulator, series: Series, history: Sequence[Source]) -> Timeline:
    """For the same data as they stood on another day."""
    present = [name if name in series.streams else None for name in simulator.stream_names]
    return timeline_of(simulator.model, series, present, simulator.readings, history)


def _check_streams(simulator: Simulator, series: Series) -> None:
    model, names = simulator.model, simulator.stream_names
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
    if series.imported is not None and IMPORTED not in model.names_read:
        raise InputError(
            f"The model {model.name} has no use for --imported. Leave out --model, or add "
            "`imported` to the infections that its formulas pass on."
        )
