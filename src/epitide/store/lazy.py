"""Large arrays that stay compressed, and usually on disk, until they are used."""

import dataclasses
import math
import os
import threading
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from epitide.errors import InputError
from epitide.store import disk

LARGE_BYTES = 64 * 1024

# An open file outlives its name on POSIX, so a loaded run survives even another process's save.
# The limit leaves room under the usual allowance of 256 descriptors. Windows is left out, as an
# open file there would stop the user from moving or deleting the run.
MAX_OPEN_FILES = 64 if os.name == "posix" else 0

_holding_file: "weakref.WeakSet[Blob]" = weakref.WeakSet()
_needing_name: "weakref.WeakSet[Blob]" = weakref.WeakSet()
_guard = threading.Lock()


class CompressedArray:
    """`np.asarray` gives a fresh copy of the values. Saving or sending it does not expand it."""

    def __init__(self, data: bytes, dtype: np.dtype, shape: tuple[int, ...]) -> None:
        self._data, self.dtype, self.shape = data, dtype, shape

    @staticmethod
    def of(array: "np.ndarray | CompressedArray") -> "CompressedArray":
        if isinstance(array, CompressedArray):
            return array
        return CompressedArray(disk.compressed([bytes_of(array)]), array.dtype, array.shape)

    def data(self) -> bytes:
        return self._data

    @property
    def nbytes(self) -> int:
        return math.prod(self.shape) * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        values = np.frombuffer(disk.expanded(self.data(), self.nbytes), self.dtype).reshape(
            self.shape
        )
        return values.astype(self.dtype if dtype is None else dtype)

    def __reduce__(self) -> tuple[type, tuple[bytes, np.dtype, tuple[int, ...]]]:
        """Send another process the data, since it may not see this disk."""
        return CompressedArray, (self.data(), self.dtype, self.shape)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(shape={self.shape}, dtype={self.dtype})"


class Place(NamedTuple):
    """Where an array's compressed data lie in a blob, and their SHA-256."""

    offset: int
    size: int
    digest: str


class Blob:
    """A file that stays readable, as far as the system allows, while this object lasts."""

    def __init__(self, path: Path, owner: object = None) -> None:
        self.path, self.size = path, path.stat().st_size
        self._owner = owner  # A temporary folder lasts as long as its arrays refer to it.
        self._file: BinaryIO | None = None
        with _guard:
            if len(_holding_file) < MAX_OPEN_FILES:
                self._file = path.open("rb")
                weakref.finalize(self, self._file.close)
            (_holding_file if self._file else _needing_name).add(self)

    def is_in(self, folder: Path) -> bool:
        is_there = self.path.parent == folder and self.path.is_file()
        return is_there and self.path.stat().st_size == self.size

    def read(self, place: Place) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(place.offset)
                data = file.read(place.size)
        except FileNotFoundError:
            if self._file is None:
                raise InputError(
                    f"The run in {self.path.parent.parent} has been changed or moved since it "
                    "was loaded. Load it again."
                ) from None
            with _guard:
                self._file.seek(place.offset)
                data = self._file.read(place.size)
        if disk.digest_of(data) != place.digest:
            raise disk.altered_blob(self.path)
        return data


class StoredArray(CompressedArray):
    """One whose data are in a blob, and are verified whenever they are read."""

    def __init__(self, blob: Blob, place: Place, dtype: np.dtype, shape: tuple[int, ...]) -> None:
        super().__init__(b"", dtype, shape)
        self.blob, self.place = blob, place

    @property
    def path(self) -> Path:
        return self.blob.path

    def data(self) -> bytes:
        return self.blob.read(self.place)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        try:
            return super().__array__(dtype)
        except InputError:
            raise
        except ValueError as error:
            raise disk.DamagedRunError(self.path.parent, "an array has the wrong size") from error


def is_large(leaf: Any) -> bool:
    return isinstance(leaf, CompressedArray) or (
        isinstance(leaf, np.ndarray) and leaf.nbytes >= LARGE_BYTES
    )


def bytes_of(array: np.ndarray) -> memoryview:
    """An array's memory in row order; copied only if it is not laid out that way."""
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8).data


def paths_in_use() -> set[Path]:
    """The blobs that arrays in this process would lose if they were deleted."""
    with _guard:
        return {blob.path for blob in _needing_name}


def map_leaves(state: Any, change: Callable[[Any], Any], whole: tuple[type, ...] = ()) -> Any:
    """A copy of nested dicts, lists and dataclasses. Those of the types `whole` count as leaves."""
    if isinstance(state, dict):
        return {key: map_leaves(value, change, whole) for key, value in state.items()}
    if isinstance(state, list | tuple):
        return type(state)(map_leaves(value, change, whole) for value in state)
    if hasattr(state, "__dataclass_fields__") and not isinstance(state, whole):
        parts = {each.name: getattr(state, each.name) for each in dataclasses.fields(state)}
        return type(state)(**map_leaves(parts, change, whole))
    return change(state)


def fetch(state: Any) -> Any:
    """A state, or any part of one, with every stored array read into memory."""
    return map_leaves(state, lambda x: np.asarray(x) if isinstance(x, CompressedArray) else x)


def compress(state: Any) -> Any:
    """A state with its large arrays compressed in memory, until they are fetched."""
    return map_leaves(state, lambda x: CompressedArray.of(x) if is_large(x) else x)
