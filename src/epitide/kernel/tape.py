"""The tape: a short list of array operations, which is all that the kernel knows of a model."""

from dataclasses import dataclass
from enum import IntEnum, auto

from epitide.arrays import Floats, Integers

LANES = 16
"""Particles in one vector."""

TILE = 512
"""Particles that go through the tape together, few enough for its registers to stay in cache."""

CACHE_LINE = 8
"""In doubles."""

LOG_WEIGHT = 0
"""The row of every filter's state that holds its particles' log weights."""

POISSON_TRIALS = 1e34
"""A binomial with this many trials is Poisson to double precision, for means up to 1e18."""

RESAMPLING_SCHEMES = ("stratified", "systematic", "residual", "multinomial")

MOST_SUMMED = 6

NO_ROW = -1
HEADER = 4
"""The numbers of an instruction that come before its operands."""


class Op(IntEnum):
    CONSTANT = auto()
    """Never an instruction: constants fill the first shared registers."""
    # The operand of these is a position in the parameters, inputs or state.
    PARAMETER = auto()
    INPUT = auto()
    LOAD = auto()

    CHECK = auto()
    """Stop unless 0 <= a <= b. The target is the number of the check."""
    SKIP = auto()
    """Pass over `target` numbers of code, unless the shared a is as true as the literal b."""
    COPY = auto()

    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    DIVIDE = auto()
    MINIMUM = auto()
    MAXIMUM = auto()
    LESS = auto()
    EQUAL = auto()
    SELECT = auto()
    """b where a is not zero, else c."""

    MULTIPLY_ADD = auto()
    """c + a * b."""
    MULTIPLY_SUBTRACT = auto()
    """c - a * b."""
    WEIGHTED_SUM = auto()
    """a * b + c * d + ..., of two to `MOST_SUMMED` pairs. The first of each is shared."""
    POLYNOMIAL = auto()
    """Of a, with shared coefficients b, c, ..., from the highest power down."""

    FLOOR = auto()
    SQRT = auto()
    EXP = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG1P = auto()
    LOG_GAMMA = auto()
    COS_OF_TURNS = auto()

    UNIFORM = auto()
    NORMAL = auto()
    GAMMA = auto()
    BINOMIAL = auto()


@dataclass(frozen=True)
class Tape:
    code: Integers
    """For each instruction: its operation, target, row, length, and operands.

    Register `r` holds a value for each particle of a tile, and `~r` one value that all share.
    A result that has a row is computed in that row of the new state, which stands as its register.
    """
    constants: Floats
    sections: tuple[int, int]
    """Where the code ends that runs once a filter, and the code that runs once a step."""
    tile_registers: int
    shared_registers: int
    rows: int
    """How many rows it writes."""
