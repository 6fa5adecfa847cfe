"""Where a command's words and tables go."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from epitide.csv_text import to_csv
from epitide.errors import EpitideError

if TYPE_CHECKING:
    import pandas as pd


class GuardedOutput:
    """Standard output, on which a full disk or a closed pipe is an error with a message."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._stream, name)
        return GuardedOutput(found) if name == "buffer" else found

    def write(self, text: Any) -> int:
        with self._explained():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._explained():
            self._stream.flush()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Python flushes again as it exits, which must not fail a second time.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
            raise EpitideError(
                f"standard output cannot be written ({error.strerror}). Any run was saved first."
            ) from None


def tell(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def emit(text: str) -> None:
    """To standard output, as UTF-8 whatever the locale."""
    if not hasattr(sys.stdout, "buffer"):  # As in a notebook.
        sys.stdout.write(text)
        return
    sys.stdout.flush()
    rest = memoryview(text.encode())
    while rest:  # An unbuffered stream may take only a part.
        rest = rest[sys.stdout.buffer.write(rest) :]


def emit_table(table: "pd.DataFrame", file: str | None) -> None:
    from epitide.table_files import misnaming_warnings, write_table

    if file is None:
        emit(to_csv(table))
    else:
        write_table(table, file)
        tell(*(f"Warning: {text}" for text in misnaming_warnings(file)))
