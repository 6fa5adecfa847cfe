"""Where a command's words and tables go."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epitide.errors import EpitideError, InputError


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


def emit(text: str, file: str | None = None) -> None:
    """As UTF-8 whatever the locale, to standard output or, whole or not at all, to a file."""
    if file is None:
        sys.stdout.flush()
        rest = memoryview(text.encode())
        while rest:  # An unbuffered stream may take only a part.
            rest = rest[sys.stdout.buffer.write(rest) :]
        return
    draft = Path(f"{file}.partial")
    try:
        draft.write_bytes(text.encode())
        draft.replace(file)
    except OSError as error:
        if draft.is_file():
            draft.unlink()
        raise InputError(
            f"--out {file} cannot be written: {error.strerror}. Choose another path."
        ) from None
