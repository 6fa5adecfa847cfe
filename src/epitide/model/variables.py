"""The quantities that a model reports, and the part that each plays."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

from epitide.data.names import without_stratum


class Role(StrEnum):
    """Saved runs hold these values."""

    REPORTED = "reported"
    """A stream as it would be reported, noise included."""
    EXPECTED = "expected"
    OUTLIER = "outlier"
    """The chance that a stream's figure is a fault in the data."""
    RT = "Rt"
    GROWTH = "growth"
    GROWING = "growing"
    OUTBREAK = "outbreak"
    ENDEMIC = "endemic"
    """The count to expect with no outbreak."""
    BASELINE = "baseline"
    """A stream as it would be reported with no outbreak, noise included."""
    BREAK = "break"
    """1 where the level of counts jumps for another reason than transmission."""
    START = "start"
    """1 while an outbreak that had been growing unseen is coming to light."""
    LULL = "lull"
    """1 where reporting has fallen away for a time."""
    OTHER = "other"


_RESERVED_NAMES = {
    "Rt": Role.RT,
    "growth_rate": Role.GROWTH,
    "p_growing": Role.GROWING,
    "p_outbreak": Role.OUTBREAK,
    "endemic": Role.ENDEMIC,
    "level_break": Role.BREAK,
    "outbreak_start": Role.START,
    "reporting_lull": Role.LULL,
}
_PREFIXES = {
    Role.REPORTED: "",
    Role.EXPECTED: "expected_",
    Role.OUTLIER: "outlier ",
    Role.BASELINE: "endemic_",
}


@dataclass(frozen=True)
class Variable:
    name: str
    role: Role = Role.OTHER
    stream: str | None = None

    @classmethod
    def of_stream(cls, stream: str, role: Role) -> "Variable":
        return cls(_PREFIXES[role] + stream, role, stream)

    @property
    def is_probability(self) -> bool:
        """If so it has a mean and no quantiles."""
        return self.role in (Role.GROWING, Role.OUTBREAK, Role.OUTLIER, Role.START, Role.LULL)

    @property
    def needs_cases(self) -> bool:
        """If so it is withheld on dates with too few cases to inform it."""
        is_rt = without_stratum(self.name) == Role.RT
        return is_rt or self.role in (Role.RT, Role.GROWTH, Role.GROWING)

    @property
    def is_listed(self) -> bool:
        """Outliers have a table of their own."""
        return self.role is not Role.OUTLIER


def only_detect(variables: Iterable[Variable]) -> bool:
    """Whether they give the chance of an outbreak and no Rt, which would take more precision."""
    roles = {variable.role for variable in variables}
    return Role.OUTBREAK in roles and Role.RT not in roles


def variables_named(names: Iterable[str], streams: Mapping[str, str]) -> list[Variable]:
    """From a model's own names. `streams` gives what the data call each of its streams."""
    of_streams = {
        Variable.of_stream(own, role).name: Variable.of_stream(stream, role)
        for own, stream in streams.items()
        for role in _PREFIXES
    }
    return [of_streams.get(name) or _beside_streams(name, streams.values()) for name in names]


def _beside_streams(name: str, streams: Collection[str]) -> Variable:
    role = _RESERVED_NAMES.get(name, Role.OTHER)
    # Programs written for the first release may call a stream by either name, so these give way.
    gives_way = role in (Role.START, Role.LULL) and name in streams
    return Variable(f"p_{name}" if gives_way else name, role)
