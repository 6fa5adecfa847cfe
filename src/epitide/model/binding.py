"""Pairs a model with one series."""

from collections.abc import Sequence

from epitide.data.names import identity, in_stratum, stratum_of, without_stratum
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
    names = paired(model, series.streams)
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


def paired(model: Model, streams: tuple[str, ...]) -> tuple[str, ...]:
    """What the data call each of the model's streams."""
    if model.dimension is None:
        return streams if len(model.streams) == len(streams) == 1 else model.streams
    own, given = (set(map(without_stratum, each)) for each in (model.streams, streams))
    renamed = dict(zip(own, given, strict=True)) if len(own) == len(given) == 1 else {}
    spellings = {identity(stratum_of(name)): stratum_of(name) for name in streams}
    names = []
    for stream in model.streams:
        name, label = without_stratum(stream), stratum_of(stream)
        name = renamed.get(name, name)
        names.append(in_stratum(name, spellings.get(identity(label), label)) if label else name)
    return tuple(names)


def _check_strata(model: Model, stream: str, names: Sequence[str]) -> None:
    """For a stream of the data that the model lacks."""
    label, dimension = stratum_of(stream), model.dimension
    labels = [
        stratum_of(name) for name in names if without_stratum(name) == without_stratum(stream)
    ]
    if label and not (dimension and any(labels) == bool(labels)):
        raise InputError(
            f"The model {model.name} has no strata of {without_stratum(stream)}. Use --group to "
            "fit each by itself, or give --model a file whose stream is indexed by a dimension."
        )
    if dimension and label and labels:
        raise InputError(
            f"The data have the stratum '{label}', but the model {model.name} has no such "
            f"{dimension.name}. {suggestion(label, dimension.labels)} Add it to the model's "
            "[dimensions], or leave its rows out with --where."
        )
    if dimension and labels:
        raise InputError(
            f"The model {model.name} has {stream} by {dimension.name}. Name that column of the "
            "data with --stratum."
        )


def timeline_for(simulator: Simulator, series: Series, history: Sequence[Source]) -> Timeline:
    """For the same data as they stood on another day."""
    present = [name if name in series.streams else None for name in simulator.stream_names]
    return timeline_of(simulator.model, series, present, simulator.readings, history)


def _check_streams(simulator: Simulator, series: Series) -> None:
    model, names = simulator.model, simulator.stream_names
    for stream in series.streams:
        if stream not in names:
            _check_strata(model, stream, names)
            plain = list(dict.fromkeys(map(without_stratum, names)))
            raise InputError(
                f"The model {model.name} has no stream '{stream}'. {suggestion(stream, plain)} "
                f"Say which column is which, as in --count {plain[0]}=COLUMN."
            )
        if simulator.variable_names.count(stream) > 1 and stream not in model.streams:
            raise InputError(
                f"'{stream}' is already a variable of the model {model.name}. "
                "Give the stream another name, as in --count cases=COLUMN."
            )
    if series.imported is not None and IMPORTED not in model.names_read:
        raise InputError(
            f"The model {model.name} has no use for --imported. Leave out --model, or add "
            "`imported` to the infections that its formulas pass on."
        )
