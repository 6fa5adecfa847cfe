"""The records that Python hands to the machine code. Each field is a 64-bit number or address."""

from typing import Annotated, Any, NamedTuple, TypeAlias

# Addresses of contiguous arrays: an `int` in Python, and a pointer in compiled code.
Doubles: TypeAlias = Annotated[Any, "float64"]
Singles: TypeAlias = Annotated[Any, "float32"]
Longs: TypeAlias = Annotated[Any, "int64"]
Words: TypeAlias = Annotated[Any, "uint32"]
LongWords: TypeAlias = Annotated[Any, "uint64"]

PASSED = -1
"""In place of the number of a failed check."""

UNWEIGHTED = -1
"""In place of a resampling scheme: run the tape once, and treat no row as weights."""


class Call(NamedTuple):
    # The tape.
    code: Longs
    filter_code_end: int
    step_code_end: int
    code_end: int
    constants: Doubles
    constant_count: int
    shared_count: int
    # The filters, each with rows of `width` places that hold this many `particles`.
    filters: int
    particles: int
    width: int
    sources: Doubles
    source_size: int
    targets: Doubles
    target_size: int
    thetas: Doubles
    theta_size: int
    keys: LongWords
    # The steps.
    first_step: int
    steps: int
    inputs: Doubles
    input_size: int
    scheme: int
    increments: Doubles
    ancestors: Words
    """`width + 1` places."""
    # One thread's working memory.
    failure: Doubles
    """After a failed check: the value, and the particle, filter and step that it came from."""
    places: Longs
    """The address of each shared register, from the last to the first, then of each other one."""
    shared_registers: Doubles
    tile_registers: Doubles
    for_draws: Words
    weights: Doubles
    ends: Words
    spare_state: Doubles


class Picking(NamedTuple):
    """See `selection.picked`."""

    filters: int
    particles: int
    width: int
    number: int
    log_weights: Doubles
    shares: Doubles
    offset: Doubles
    weights: Doubles
    ends: Words
    places: Words
    """For the result: `number` places, and a spare vector."""


class Gathering(NamedTuple):
    """See `selection.gather`."""

    rows: int
    stride: int
    reach: int
    """The places from this one on lie outside the source."""
    width: int
    row_numbers: Longs
    """Those in the source, and then those in the target."""
    source: Doubles
    places: Longs
    target: Doubles


RECORDS = (Call, Picking, Gathering)
"""The machine code has an entry for each, which is named after it."""
