"""A progress bar on standard error, with the time remaining."""

import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

_QUIET_SECONDS = 15


class Progress:
    """Counts the steps of each task, and shows nothing."""

    def __init__(self) -> None:
        self._reached: dict[str, int] = {}
        self.total, self.done = 0, 0

    def expect(self, steps: Mapping[str, int]) -> None:
        self._reached, self.total, self.done = dict.fromkeys(steps, 0), sum(steps.values()), 0

    def reach(self, task: str, steps: int) -> None:
        self.done += steps - self._reached[task]
        self._reached[task] = steps
        self._show()

    def say(self, text: str) -> None:
        pass

    def _show(self) -> None:
        pass


class _Lines(Progress):
    """For logs, which cannot redraw a bar."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self._title, self._shown, self._done_then = title, time.monotonic(), 0

    def say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def _show(self) -> None:
        elapsed, steps = time.monotonic() - self._shown, self.done - self._done_then
        # The first steps are not timed, as they include costs that do not recur, such as compiling.
        if self._done_then:
            if elapsed < _QUIET_SECONDS or steps <= 0:
                return
            left = elapsed * (self.total - self.done) / steps
            self.say(f"{self._title}: {self.done / self.total:.0%}, about {left:,.0f} s remaining")
        self._shown, self._done_then = time.monotonic(), self.done


class _Bar(Progress):
    def __init__(self, display: Any, title: str) -> None:
        super().__init__()
        self._display, self._task = display, display.add_task(title, total=None)

    def say(self, text: str) -> None:
        self._display.console.print(text, markup=False, highlight=False)

    def _show(self) -> None:
        self._display.update(self._task, total=self.total, completed=self.done)


@contextmanager
def showing(title: str, wanted: bool | None) -> Iterator[Progress]:
    """With None, only a terminal is shown progress."""
    if not sys.stderr.isatty() or wanted is False:
        yield _Lines(title) if wanted else Progress()
        return
    from rich import progress
    from rich.console import Console

    columns = (*progress.Progress.get_default_columns(), progress.TextColumn("remaining"))
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as display:
        yield _Bar(display, title)
