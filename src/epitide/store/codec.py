"""A state as blobs: one for its outline, one for all small arrays, and bundles of the others.

The outline is JSON in which every object has one key, saying what it stands for: `dict`, `packed`
(a small array), `blob` (an array that fills a blob) or `part` (one that shares a blob). So no text
of the user's can be taken for a marker.
"""

import hashlib
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import zstandard

from epitide.store import bundles, disk
from epitide.store.lazy import Blob, CompressedArray, Place, StoredArray, bytes_of, is_large

# Large arrays are verified when used. Up to this total they are also verified on loading, which
# costs about a tenth of a second and finds damage while there may still be a backup.
VERIFIED_ON_LOAD_BYTES = 128 * 1024 * 1024

# Files may stand for this many times their size, plus a margin, so tiny ones cannot fill memory.
GREATEST_EXPANSION = 1000
ARRAY_MARGIN_BYTES, OUTLINE_MARGIN_BYTES = 256 * 1024 * 1024, 16 * 1024 * 1024

_PLAIN_DTYPE = re.compile(r"[<>|][biufcMmSU][1-9]\d{0,8}(\[\w+\])?")


@lru_cache(maxsize=64)
def plain_dtype(text: str) -> np.dtype:
    """Only numbers, dates and fixed-width text: an object array would be raw pointers."""
    if not _PLAIN_DTYPE.fullmatch(text):
        raise TypeError(f"an array of type {text} cannot be part of a saved state")
    return np.dtype(text)


def write_state(folder: Path, state: Any) -> tuple[str, set[str]]:
    """Give the digest of the outline, and those of all the blobs that the state needs."""
    writer = _Writer()
    tree = writer.encode(state)
    stored = bundles.stored_in(folder, writer.large)
    for node, array in zip(writer.large_nodes, stored, strict=True):
        node |= _stored_node(array)
    pieces = disk.compressing(map(bytes_of, writer.small), writer.small_bytes)
    pack = disk.write_streamed_blob(folder, pieces)
    sizes = {array.path.stem: array.blob.size for array in stored}
    excess = max(
        _excess(writer.small_bytes, disk.blob_path(folder, pack).stat().st_size),
        _excess(sum(array.nbytes for array in stored), sum(sizes.values())),
    )
    # A vast state of zeros is given bytes that do not compress, so that it too will open.
    ballast = {"ballast": hashlib.shake_128().hexdigest(excess)} if excess > 0 else {}
    text = json.dumps({"pack": pack, "tree": tree, **ballast}, separators=(",", ":"))
    outline = disk.write_blob(folder, disk.compressed([text.encode()]))
    return outline, {outline, pack, *sizes}


def read_state(folder: Path, outline: str) -> Any:
    with _understanding(folder):
        contents, outline_size = _outline(folder, outline)
        with disk.open_blob(folder, contents["pack"]) as file:
            reader = _Reader(folder, file, outline_size)
            state = reader.decode(contents["tree"])
        reader.require_plausible_sizes()
        return state


def read_entry(folder: Path, outline: str, name: str) -> Any:
    """A list of plain values in a state that is a dict. No array is read."""
    with _understanding(folder):
        return _outline(folder, outline)[0]["tree"]["dict"][name]


@contextmanager
def _understanding(folder: Path) -> Iterator[None]:
    try:
        yield
    except disk.DamagedRunError:
        raise
    except (
        ValueError,
        TypeError,
        KeyError,
        OverflowError,
        RecursionError,
        zstandard.ZstdError,
    ) as error:
        raise disk.DamagedRunError(folder, "its saved state cannot be understood") from error


def _outline(folder: Path, digest: str) -> tuple[Any, int]:
    """Its contents, and the size of its file."""
    with disk.open_blob(folder, digest) as file:
        data = file.read()
    most = OUTLINE_MARGIN_BYTES + GREATEST_EXPANSION * len(data)
    return json.loads(disk.expanded(data, most)), len(data)


def _excess(array_bytes: int, file_bytes: int) -> int:
    """By how many bytes the files are too small to stand for these arrays."""
    return -((ARRAY_MARGIN_BYTES - array_bytes) // GREATEST_EXPANSION) - file_bytes


def _layout(array: bundles.Array) -> list[Any]:
    return [plain_dtype(array.dtype.str).str, list(array.shape)]


def _stored_node(array: StoredArray) -> dict[str, list[Any]]:
    blob = [array.path.stem, array.blob.size]
    if array.place.size == array.blob.size:
        return {"blob": [*blob, *_layout(array)]}
    return {"part": [*blob, *array.place, *_layout(array)]}


class _Writer:
    def __init__(self) -> None:
        self.small: list[np.ndarray] = []
        self.small_bytes = 0
        self.large: list[bundles.Array] = []
        self.large_nodes: list[dict[str, Any]] = []
        """To be filled in once the arrays have their places."""

    def encode(self, value: Any) -> Any:
        if value is None or isinstance(value, (str, int, float)):
            return value
        if isinstance(value, dict):
            if not all(isinstance(key, str) for key in value):
                raise TypeError(f"the keys of a saved state must be text, not {list(value)}")
            return {"dict": {key: self.encode(item) for key, item in value.items()}}
        if isinstance(value, (list, tuple)):
            return [self.encode(item) for item in value]
        if isinstance(value, (np.bool_, np.integer, np.floating)):
            return value.item()
        if not isinstance(value, (np.ndarray, CompressedArray)):
            raise TypeError(f"a {type(value).__name__} cannot be part of a saved state")
        layout = _layout(value)
        if isinstance(value, np.ndarray) and not is_large(value):
            self.small.append(value)
            self.small_bytes += value.nbytes
            return {"packed": [self.small_bytes - value.nbytes, *layout]}
        self.large.append(value)
        self.large_nodes.append({})
        return self.large_nodes[-1]


class _Reader:
    def __init__(self, folder: Path, pack: BinaryIO, outline_size: int) -> None:
        self._folder, self._outline_size = folder, outline_size
        self._pack_size = Path(pack.name).stat().st_size
        self._pack = zstandard.ZstdDecompressor().stream_reader(pack)
        self._blobs: dict[str, Blob] = {}
        self._blob_bytes = self._stored_array_bytes = 0

    def decode(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.decode(item) for item in node]
        if not isinstance(node, dict):
            return node
        match node:
            case {"dict": dict(items)}:
                return {key: self.decode(item) for key, item in items.items()}
            case {"packed": [int(offset), str(dtype), list(shape)]}:
                return self._unpacked(offset, plain_dtype(dtype), shape)
            case {"blob": [str(name), int(size), str(dtype), list(shape)]}:
                return self._stored(name, size, Place(0, size, name), dtype, shape)
            case {"part": [str(name), int(size), int(at), int(n), str(digest), str(dtype), shape]}:
                return self._stored(name, size, Place(at, n, digest), dtype, shape)
        raise ValueError("an unknown kind of node")

    def require_plausible_sizes(self) -> None:
        self._require_room(self._stored_array_bytes, self._blob_bytes)

    def _require_room(self, array_bytes: int, file_bytes: int) -> None:
        if _excess(array_bytes, file_bytes + self._outline_size) > 0:
            raise disk.DamagedRunError(self._folder, "its arrays are far larger than its files")

    def _unpacked(self, offset: int, dtype: np.dtype, shape: list[Any]) -> np.ndarray:
        """Arrays lie in the order of the outline, so the pack is never in memory as a whole."""
        end = offset + _size(shape) * dtype.itemsize
        self._require_room(end, self._pack_size)
        if offset != self._pack.tell():
            raise ValueError("an array is out of place")
        array = np.empty(shape, dtype)
        while self._pack.tell() < end:
            if not self._pack.readinto(bytes_of(array)[self._pack.tell() - offset :]):
                raise ValueError("the pack is cut short")
        return array

    def _stored(self, name: str, size: int, place: Place, dtype: str, shape: Any) -> StoredArray:
        if name not in self._blobs:
            self._blobs[name] = self._checked(name, size)
        blob = self._blobs[name]
        if not (_size(shape) and 0 <= place.offset < place.offset + place.size <= blob.size):
            raise ValueError("an array is empty or outside its blob")
        array = StoredArray(blob, place, plain_dtype(dtype), tuple(shape))
        self._stored_array_bytes += array.nbytes
        return array

    def _checked(self, digest: str, size: int) -> Blob:
        path = disk.blob_path(self._folder, digest)
        if not path.is_file():
            raise disk.missing_blob(path)
        blob = Blob(path)
        self._blob_bytes += size
        verify = self._blob_bytes <= VERIFIED_ON_LOAD_BYTES
        if blob.size != size or (verify and not disk.is_intact(path)):
            raise disk.altered_blob(path)
        return blob


def _size(shape: list[Any]) -> int:
    if not all(type(length) is int and length >= 0 for length in shape):
        raise ValueError(f"{shape} is not a shape")
    return math.prod(shape)
