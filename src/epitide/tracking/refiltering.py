"""One model's filter, as it followed the counts from day to day while some of them came late."""

from dataclasses import replace
from typing import Any

import numpy as np

from epitide.errors import InconsistentState
from epitide.inference.block_filter import Blocks
from epitide.inference.cloud import families
from epitide.inference.fixed import FixedFilter
from epitide.inference.method import Died
from epitide.inference.state_checks import require_state
from epitide.inference.weights import effective_size, stratified
from epitide.model.simulator import Draws, Simulator
from epitide.model.timeline import Timeline, agreed_steps
from epitide.plan.member import Member
from epitide.store.lazy import fetch
from epitide.tracking.precision import thinned
from epitide.tracking.track import RefilterState

_FEWEST_PARAMETERS = 12


class Refilter:
    """Rewinds to the oldest open step that has changed, and refilters from there.

    A step has the key that it has in a fit, so the states are those of a fit to the same rows.
    """

    def __init__(self, member: Member, count: int, earlier: RefilterState | None = None) -> None:
        """`count` is the number of draws to give."""
        self.member, self.count = member, count
        self.inputs = member.simulator.timeline.inputs[:0]
        self.settled = 0
        self.evidence: list[float] = []
        self.hindsight: dict[int, Draws] = {}
        """Draws for the steps that have just been settled, if the filter has any of its own."""
        self._states: dict[int, Any] = {}
        if earlier:
            self.inputs, self.settled = fetch(earlier.inputs), earlier.settled
            self.evidence = fetch(earlier.evidence).tolist()
            state = fetch(earlier.state)
            if not isinstance(state, self._state_type | None):
                raise InconsistentState("its real-time state is not that of its method")
            require_state(member.simulator, state, self.settled)
            self._states = {self.settled: state}

    def saved(self) -> RefilterState:
        evidence, state = self.evidence[: self.settled], self._states.get(self.settled)
        return RefilterState(self.inputs, self.settled, np.array(evidence), state)

    def follow(self, timeline: Timeline, settled: int, firm: int) -> Draws | None:
        """Draws at the timeline's end; None if no particle can explain its counts.

        Args:
            timeline: as it is seen now. Its rows that were settled earlier are ignored.
            settled: how many rows are to be settled from now on.
            firm: how many rows are unlikely to change again.
        """
        timeline = timeline.after(self.inputs[: self.settled])
        agreed, self.inputs = agreed_steps(self.inputs, timeline.inputs), timeline.inputs
        simulator = replace(self.member.simulator, timeline=timeline)
        draws = self._refiltered(simulator, agreed, settled, firm)
        self.settled = settled
        return draws

    @property
    def _state_type(self) -> type:
        return self.member.method.state_type

    def _refiltered(
        self, simulator: Simulator, agreed: int, settled: int, firm: int
    ) -> Draws | None:
        member, end = replace(self.member, simulator=simulator), len(simulator.timeline)
        self._states = {step: state for step, state in self._states.items() if 0 < step <= agreed}
        draws = None
        # To estimate parameters anew each day, from rows that will change again, costs too much.
        if simulator.priors and firm < end:
            opening = member.draws(self._state(member, firm, settled), firm, 2 * self.count)
            draws = opening and self._filtered_jointly(simulator, opening, firm)
        return draws or member.draws(self._state(member, end, settled), end, self.count)

    def _state(self, member: Member, end: int, settled: int) -> Any:
        """The method's own state after `end` steps. Those from `settled` on are kept."""
        earlier = {step: state for step, state in self._states.items() if step <= end}
        first = max(earlier, default=0)
        earlier = earlier or {0: member.start()}
        self._states = {step: kept for step, kept in earlier.items() if step >= settled}
        del self.evidence[first:]
        state, steps = earlier[first], range(first, end)
        for step, (state, diagnostics) in zip(
            steps, member.steps(earlier[first], steps), strict=True
        ):
            self.evidence.append(diagnostics.log_evidence if diagnostics else np.nan)
            if step + 1 >= settled:
                self._states[step + 1] = state
        return state

    def _filtered_jointly(self, simulator: Simulator, opening: Draws, first: int) -> Draws | None:
        """One filter of states and parameters together; None if too few parameters survive."""
        key, draws = self.member.key.child("realtime"), opening
        for step in range(first, len(simulator.timeline)):
            draws, increment, _ = simulator.advance_draws(draws, key, step)
            if increment == -np.inf:
                return None
            self.evidence.append(increment + (self.evidence[-1] if step else 0))

        def distinct(own: Draws) -> float:
            thetas = own.rows[simulator.rows :, : own.count].T
            return effective_size(np.bincount(families(thetas), own.weights()))

        if distinct(draws) < min(_FEWEST_PARAMETERS, distinct(opening) / 4):
            return None
        return draws.take(stratified(draws.weights(), self.count, key))


class BlockRefilter(Refilter):
    """Follows with the block filter instead. Every parameter must be fixed."""

    @property
    def _state_type(self) -> type:
        return Blocks

    def saved(self) -> RefilterState:
        return replace(super().saved(), evidence=np.array(self.evidence))

    def _refiltered(
        self, simulator: Simulator, agreed: int, settled: int, firm: int
    ) -> Draws | None:
        member, end = self.member, len(simulator.timeline)
        if not self.evidence:
            method, key = member.method, member.key.child("start")
            assert isinstance(method, FixedFilter)
            draws = method.draws(method.start(simulator, key), simulator, key, method.particles)
            self._states = {0: Blocks.opening(draws)}
        blocks, self.hindsight = self._states[self.settled], {}
        block: list[Draws] = []
        # Counts that arrive together are still taken in a step at a time.
        for taken in range(len(self.evidence) + 1, end + 1):
            if blocks:
                opening, key = blocks.settled, member.key.child("block", taken)
                closing = max(opening, settled - (end - taken))
                try:
                    blocks, block = blocks.redrawn(simulator, closing, taken, key)
                except Died:
                    blocks, block = None, []
                for step, own in zip(range(opening, closing), block, strict=False):
                    self.hindsight[step] = thinned(own, self.count)
            self.evidence.append(blocks.log_evidence if blocks else np.nan)
        self._states = {settled: blocks}
        return thinned(block[-1], self.count) if block else None
