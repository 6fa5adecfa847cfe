"""One model of a group's fit, and the one loop that steps it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from epitide.arrays import Floats
from epitide.inference.light import LightSmc2
from epitide.inference.method import Diagnostics, Died, Method
from epitide.keys import Key
from epitide.model.simulator import Draws, Simulator


@dataclass(frozen=True)
class Member:
    name: str
    simulator: Simulator
    method: Method
    key: Key
    group: str

    @property
    def is_light(self) -> bool:
        """Whether its steps are so cheap that it is better to redo some than to save them."""
        return isinstance(self.method, LightSmc2)

    def start(self) -> Any:
        return self.method.start(self.simulator, self.key.child("start"))

    def steps(self, state: Any, steps: range) -> Iterator[tuple[Any, Diagnostics | None]]:
        """The state after each step, with its diagnostics. Both are None once the model has died.

        A step's key depends only on its number, so it gives the same state however it is reached.
        """
        for step in steps:
            diagnostics = None
            if state is not None:
                try:
                    key = self.key.child(step)
                    state, diagnostics = self.method.advance(state, self.simulator, key, step)
                except Died:
                    state = None
            yield state, diagnostics

    def draws(self, state: Any, end: int, count: int) -> Draws | None:
        """From the state after `end` steps."""
        key = self.key.child("draws", end)
        return state and self.method.draws(state, self.simulator, key, count)

    def sample(self, draws: Draws | None, step: int) -> dict[str, Floats] | None:
        """The variables of draws that have just taken this step."""
        if draws is None:
            return None
        return self.simulator.variables(draws, self.key.child("variables"), step)
