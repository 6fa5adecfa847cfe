"""From a model to a verdict on each of its parameters."""

import time
from collections.abc import Iterator, Sequence

from epitide.errors import InputError
from epitide.formatting import listing
from epitide.identifiability import explanation
from epitide.identifiability.local import Freedom, freedom
from epitide.identifiability.result import (
    GLOBAL,
    LOCAL,
    NOT,
    UNASSESSED,
    UNDECIDED,
    Identifiability,
)
from epitide.identifiability.sampling import Degrees, Point, chance
from epitide.identifiability.search import search
from epitide.identifiability.system import System, system_of
from epitide.identifiability.taylor import Circuit
from epitide.model.language.definition import Model
from epitide.model.language.errors import ModelError

LEAST_LOCAL_SECONDS = 60
_SECONDS_FOR_A_HINT = 10
MOST_DOUBT = 1e-12
"""Uniqueness that is less certain than this counts as undecided."""


def analyse(
    model: Model, observed: Sequence[str], start_is_known: bool, seconds: float, seed: int
) -> Identifiability:
    allowed = max(seconds, LEAST_LOCAL_SECONDS)
    system, circuit, point, free = _local(model, observed, start_is_known, allowed, seed)
    names, degrees = list(system.unknowns), Degrees(circuit)
    candidates = [unknown for unknown in range(len(names)) if not free.tangle_of(unknown)]
    found = search(circuit, point, free.free, candidates, seconds)
    doubts = {at: chance(degrees.of_uniqueness(used), point) for at, used in found.unique.items()}
    unique = {at: doubt for at, doubt in doubts.items() if doubt <= MOST_DOUBT}

    answers = dict(_absent(model, system, observed, start_is_known))
    for at, name in enumerate(names):
        if tangle := free.tangle_of(at):
            answers[name] = NOT, _trade(free, tangle, at, names)
        elif at in unique:
            answers[name] = GLOBAL, ""
        elif found.stopped or at in doubts:
            answers[name] = UNDECIDED, ""
        else:
            answers[name] = LOCAL, "a few separate values give the same streams"
    for name in _needing_the_start(model, observed, seed) if start_is_known else ():
        if name in names and answers[name] in ((GLOBAL, ""), (UNDECIDED, "")):
            answers[name] = answers[name][0], "only because the initial state is known"
    order = dict.fromkeys([*model.priors, *model.declaration.walks, *names])
    verdicts = {name: answers[name][0] for name in order if name in answers}

    error = min(chance(degrees.of_rank_test(), point) + sum(unique.values()), 1)
    notes = [
        *explanation.assumptions(model, system, start_is_known),
        *explanation.cautions(verdicts.values(), circuit.orders, error),
    ]
    if UNDECIDED in verdicts.values():
        why = found.stopped or "the equations' degrees are too high to be sure. Simplify the model"
        notes.insert(0, f"The global answer is undecided: {why}, or fix parameters with --set.")
    return Identifiability(
        f"{model.name}, observing {listing(observed, len(observed))}, "
        f"with the initial state {'known' if start_is_known else 'unknown'}",
        tuple(explanation.equation_lines(system)),
        verdicts,
        {name: reason for name, (_, reason) in answers.items() if reason},
        tuple(notes),
        error,
    )


def _local(
    model: Model, observed: Sequence[str], start_is_known: bool, seconds: float, seed: int
) -> tuple[System, Circuit, Point, Freedom]:
    try:
        system = system_of(model, observed, start_is_known)
        circuit = system.circuit()
        point = Point.drawn(circuit, seed)
        return system, circuit, point, freedom(circuit, point, time.monotonic() + seconds)
    except ModelError as mistake:
        raise mistake.in_file(model.origin, model.text) from None
    except ZeroDivisionError:
        raise InputError(
            f"The equations of {model.name} divide by zero at the start. Give the empty "
            "compartments in a denominator an initial size, or use --initial-state unknown."
        ) from None
    except (TimeoutError, RecursionError):
        raise InputError(
            f"The model {model.name} is too large for even the local answer in {seconds:g} s. "
            "Raise --time-limit, fix parameters with --set, or simplify it."
        ) from None


def _needing_the_start(model: Model, observed: Sequence[str], seed: int) -> list[str]:
    """An initial state is seldom really known, so say which verdicts rest on it."""
    try:
        system, _, _, free = _local(model, observed, False, _SECONDS_FOR_A_HINT, seed)
    except InputError:
        return []
    return [name for at, name in enumerate(system.unknowns) if free.tangle_of(at)]


def _trade(free: Freedom, tangle: set[int], unknown: int, names: Sequence[str]) -> str:
    others = [names[other] for other in sorted(tangle - {unknown})]
    if not others:
        return "it does not affect the streams"
    spare = len(tangle.intersection(free.free))
    return f"trades off with {listing(others, len(others))} (at least {spare} must be known)"


def _absent(
    model: Model, system: System, observed: Sequence[str], start_is_known: bool
) -> Iterator[tuple[str, tuple[str, str]]]:
    """The parameters that are not in the equations, each with its verdict and reason."""
    uses = list(_other_uses(model, observed, start_is_known))
    in_draws = {symbol.name for symbol in system.symbols.in_draws}
    for name in model.priors:
        if name in system.unknowns:
            continue
        use = next((use for use, text in uses if name in model.names_behind(text, ())), None)
        use = use or ("a random draw" if name in in_draws else None)
        if use is None:
            yield name, (NOT, "it does not affect the streams")
        else:
            yield name, (UNASSESSED, f"it shapes {use}, which the equations leave out")


def _other_uses(
    model: Model, observed: Sequence[str], start_is_known: bool
) -> Iterator[tuple[str, str]]:
    """The formulas that can matter to the counts without mattering to the mean field."""
    declaration = model.declaration
    for name in observed:
        stream = declaration.streams[name]
        yield from ((f"the noise in {name}", t) for t in (stream.dispersion, stream.outliers) if t)
    for name, walk in declaration.walks.items():
        texts = (walk.sd, walk.df, walk.drift, walk.toward, walk.reversion, walk.initial)
        yield from ((f"the path of {name}", text) for text in texts if text)
    for name, regime in declaration.regimes.items():
        for row in (*regime.matrix, regime.initial or []):
            yield from ((f"the switches of {name}", text) for text in row)
    sizes = [*declaration.compartments.values()]
    sizes += [variable.initial for variable in declaration.variables.values()]
    sizes += [convolution.initial for convolution in declaration.convolutions.values()]
    if not start_is_known:
        yield from (("the initial state's formulas", text) for text in sizes)
