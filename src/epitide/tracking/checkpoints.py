"""Which earlier states a track keeps. Their number does not grow with the series."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from epitide.inference import light
from epitide.plan.member import Member


@dataclass(frozen=True)
class Schedule:
    """All in steps. Checkpoints and blocks of smoothed dates begin at multiples of the stride."""

    stride: int
    lag: int
    far_apart: int
    """The stride of the checkpoints that are kept for deeper revisions."""

    @classmethod
    def of(cls, members: Sequence[Member], lag: int) -> "Schedule":
        step_days = members[0].simulator.timeline.step_days
        far_apart = light.stride(step_days)
        is_light = all(member.is_light for member in members)
        return cls(far_apart if is_light else far_apart // 4, lag, far_apart)

    def checkpoints(self, available: Collection[int], end: int) -> set[int]:
        """The present, each stride back to the lag, and one or two further back."""
        near = end - max(self.lag, self.far_apart // 4) - self.stride
        marks = [step for step in sorted(available) if step % self.stride == 0]
        far = [step for step in marks if step <= near and step % self.far_apart == 0]
        further = 1 if self.stride == self.far_apart else 2
        return {end, *(step for step in marks if step > near), *far[-further:]}

    def resumption(self, available: Collection[int], unchanged: int) -> int:
        """The latest checkpoint from which all that follows these first steps can be made again."""
        lacking = (block for block in self.open_blocks(unchanged) if block not in available)
        latest = min(lacking, default=unchanged)
        return max((step for step in available if step <= latest), default=0)

    def open_blocks(self, end: int) -> range:
        """The first dates of the blocks whose smoothed values later counts will still change."""
        first = max(0, (end - self.lag) // self.stride * self.stride)
        return range(first if self.lag else end, end, self.stride)

    def closing_block(self, end: int) -> int | None:
        """The block whose last date has just had its whole lag."""
        first = end - self.lag - self.stride
        return first if self.lag and first >= 0 and first % self.stride == 0 else None
