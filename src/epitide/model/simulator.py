"""A model bound to one series: all that inference and results need of either."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from epitide.arrays import Floats, Keys
from epitide.data.names import without_stratum
from epitide.kernel import runner
from epitide.kernel.memory import aligned
from epitide.kernel.selection import gather
from epitide.kernel.tape import LOG_WEIGHT
from epitide.keys import Key
from epitide.model.language.definition import Model
from epitide.model.language.priors import Prior, parameter_values
from epitide.model.readings import Reading
from epitide.model.timeline import Timeline
from epitide.model.variables import Variable, variables_named


def filled_out(indices: ArrayLike, count: int) -> NDArray[np.integer]:
    """Repeated to make up a padded row of `count` particles."""
    size = runner.padded(count)
    return np.asarray(indices) if np.size(indices) == size else np.resize(indices, size)


@dataclass(frozen=True)
class Filters:
    """Particle filters, one for each value of the parameters."""

    states: Floats
    """Filters by rows by particles. The rows are padded; `LOG_WEIGHT` is the first."""
    count: int
    """Particles in each."""

    def take(self, chosen: NDArray[np.integer] | slice) -> "Filters":
        return Filters(self.states[chosen], self.count)


@dataclass(frozen=True)
class Draws:
    """Joint draws of states and parameters: a single filter whose last rows are parameters."""

    rows: Floats
    count: int

    def weights(self) -> Floats:
        weights = np.exp(self.rows[LOG_WEIGHT, : self.count])
        return weights / weights.sum()

    def take(self, chosen: NDArray[np.integer]) -> "Draws":
        """These particles, equally weighted."""
        every = range(len(self.rows))
        rows = aligned(len(every), runner.padded(len(chosen)))
        gather(self.rows, every, filled_out(chosen, len(chosen)), rows, every)
        rows[LOG_WEIGHT] = 0
        return Draws(rows, len(chosen))


@dataclass(frozen=True)
class Simulator(ABC):
    """Steps count from 0, and a state "at step t" is the one from which step t starts."""

    model: Model
    timeline: Timeline
    stream_names: tuple[str, ...]
    """What the data call each of the model's streams."""
    resampling: str

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def priors(self) -> Mapping[str, Prior]:
        return self.model.priors

    @property
    def theta_particles(self) -> int | None:
        """How many parameter particles the model's author found to be enough.

        That was for the file's own priors, so it takes more if the user has put doubt on a timing.
        """
        declaration = self.model.declaration
        if declaration.theta_particles is None:
            return None
        added = self.model.priors.keys() & dict(self.model.changes)
        timings = map(self.model.names_timing, declaration.convolutions)
        return declaration.theta_particles * (4 if any(added & read for read in timings) else 1)

    @property
    @abstractmethod
    def wanders(self) -> bool:
        """Whether anything but chance in the flows can change the epidemic's course."""

    @property
    @abstractmethod
    def rows(self) -> int: ...

    @property
    def can_smooth(self) -> bool:
        """Whether joint draws can be filtered on through later counts without collapsing."""
        return True

    @property
    def readings(self) -> tuple[Reading, ...]:
        return (Reading(),) * len(self.stream_names)

    @property
    def row_names(self) -> Sequence[str]:
        """By which saved particles are read. Empty if the rows are the modeller's to keep."""
        return ()

    @property
    def reported_rows(self) -> list[int]:
        """The rows of draws that `variables` reads."""
        return list(range(self.rows + len(self.priors)))

    @property
    def guide_shape(self) -> tuple[int, int]:
        """How many shifts and how many slopes a row of a guide has. A ceiling follows them."""
        return 0, 0

    @property
    @abstractmethod
    def own_variable_names(self) -> Sequence[str]:
        """With the streams as the model calls them."""

    @cached_property
    def reported(self) -> list[Variable]:
        """With the streams as the data call them."""
        streams = dict(zip(self.model.streams, self.stream_names, strict=True))
        streams |= {without_stratum(own): without_stratum(name) for own, name in streams.items()}
        return variables_named(self.own_variable_names, streams)

    @cached_property
    def variable_names(self) -> list[str]:
        return [variable.name for variable in self.reported]

    def thetas(self, positions: Floats) -> Floats:
        """Parameter values, from the standard normal variables in which inference moves."""
        return parameter_values(self.priors.values(), positions)

    def ahead_of(self, known: int, horizon: int) -> "Simulator":
        """For forecasts: the first `known` steps, then unobserved ones."""
        return replace(self, timeline=self.timeline.ahead_of(known, horizon))

    def projected(self, draws: Draws, known: int, horizon: int, key: Key) -> dict[str, Floats]:
        """Each variable as steps by draws, for unobserved steps after the first `known`."""
        future, steps = self.ahead_of(known, horizon), []
        for step in range(known, known + horizon):
            draws, _, _ = future.advance_draws(draws, key, step)
            steps.append(future.variables(draws, key.child("variables"), step))
        return {name: np.array([step[name] for step in steps]) for name in steps[0]}

    def reports_ahead(self, draws: Draws, known: int, horizon: int, key: Key) -> dict[str, Floats]:
        """As `projected`, for the streams alone."""
        paths = self.projected(draws, known, horizon, key)
        return {name: paths[name] for name in self.stream_names}

    def joined(
        self, filters: Filters, thetas: Floats, owners: ArrayLike, particles: ArrayLike
    ) -> Draws:
        """These particles of these filters, each with its filter's parameters, equally weighted."""
        count = np.size(owners)
        owners, particles = (filled_out(each, count) for each in (owners, particles))
        rows = aligned(self.rows + len(self.priors), len(owners))
        rows[self.rows :] = thetas.T.take(owners, axis=1)
        if isinstance(states := filters.states, np.ndarray):
            own = range(self.rows)
            gather(states, own, owners * states[0].size + particles, rows, own)
        else:
            rows[: self.rows] = states[owners, :, particles].T
        rows[LOG_WEIGHT] = 0
        return Draws(rows, count)

    def repeated(self, filters: Filters, count: int) -> Filters:
        """Equally weighted filters, with their particles repeated to make up `count`."""
        columns = np.arange(runner.padded(count)) % filters.count
        return Filters(filters.states.take(columns, axis=2), count)

    @abstractmethod
    def start(self, thetas: Floats, count: int, keys: Keys) -> Filters: ...

    @abstractmethod
    def advance(
        self,
        filters: Filters,
        thetas: Floats,
        keys: Keys,
        steps: range,
        guide: Floats | None = None,
    ) -> tuple[Filters, Floats]:
        """The filters after these steps, and their log-likelihood increments (filters by steps).

        A guide has a row for each of the steps.
        """

    @abstractmethod
    def advance_draws(
        self, draws: Draws, key: Key, step: int
    ) -> tuple[Draws, float, NDArray[np.uint32]]:
        """One step: the new draws, the log-likelihood increment and each draw's ancestor."""

    @abstractmethod
    def variables(self, draws: Draws, key: Key, step: int) -> dict[str, Floats]:
        """Each reported variable of draws that have just taken this step."""
