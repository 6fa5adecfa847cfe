"""The equations and assumptions of an analysis, in words."""

from collections.abc import Collection, Iterator

from sympy import Expr, Float, Rational, Symbol, sstr

from epitide.identifiability.result import LOCAL, NOT
from epitide.identifiability.system import System
from epitide.model.language.definition import Model


def equation_lines(system: System) -> Iterator[str]:
    """Later regimes show only what differs from the first."""
    first: list[str] = []
    for phase in system.phases:
        lines = [f"{state}' = {_text(slope)}" for state, slope in phase.slopes.items()]
        lines += [f"{stream} = {_text(mean)}" for stream, mean in phase.streams.items()]
        if phase.regimes:
            yield f"While {', '.join(f'{name} = {at}' for name, at in phase.regimes.items())}:"
        yield from [line for line in lines if line not in first] or ["(the same)"]
        first = first or lines


def _text(term: Expr) -> str:
    decimals = {n: Float(n, 6) for n in term.atoms(Rational) if n.q > 1 and (n.q >= 10 or n.p > 99)}
    return sstr(term.xreplace(decimals), full_prec=False)


def assumptions(model: Model, system: System, start_is_known: bool) -> Iterator[str]:
    declaration = model.declaration
    yield (
        "The streams' means are taken to be seen continuously and without noise. Real counts can "
        "leave an identifiable parameter very uncertain."
    )
    yield _start(system) if start_is_known else _UNKNOWN_START
    fixed = [f"{name} = {v:g}" for name, v in model.parameters.items() if name not in model.priors]
    yield f"Known: {', '.join(['the population N', *fixed])}."
    if declaration.walks:
        yield (
            f"Walks are held constant: {', '.join(declaration.walks)}. One that wanders freely can "
            "mimic a change in other parameters, so these verdicts are the best case."
        )
    if declaration.regimes:
        yield "Every regime is taken to occur, and the dates of the switches to be known."
    yield from dict.fromkeys(text for _, text in sorted(system.symbols.notes.items()))


_UNKNOWN_START = (
    "The initial sizes are unknown and could be any numbers; they need not add up to N. "
    "A compartment that no stream depends on is left out."
)


def _start(system: System) -> str:
    initial = system.phases[0].initial
    empty = [
        str(state) for state, value in initial.items() if value == 0 and state != Symbol("day")
    ]
    example = f" ({', '.join(empty)} at 0)" if empty else ""
    return (
        f"The initial state is the file's{example}, with its random draws known. "
        "If you do not know it, use --initial-state unknown."
    )


def cautions(verdicts: Collection[str], orders: int, error_probability: float) -> Iterator[str]:
    if LOCAL in verdicts:
        yield (
            "'Only locally' counts every other solution, even a negative or complex one. "
            "Priors that exclude them settle the matter."
        )
    if LOCAL in verdicts or NOT in verdicts:
        yield f"Ambiguities were followed through {orders} Taylor coefficients of each stream."
    yield (
        "The arithmetic is exact, at a random point modulo a random prime. The chance that the "
        f"point made a parameter look identifiable is below {_power_of_ten(error_probability)}."
    )


def _power_of_ten(chance: float) -> str:
    return f"1e{int(f'{max(chance, 1e-300):e}'.partition('e')[2]) + 1}"
