"""Puts many compressed arrays in one blob, since every file costs a wait for the disk."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from epitide.store import disk
from epitide.store.lazy import Blob, CompressedArray, Place, StoredArray

OWN_BLOB_BYTES = 4 * 1024 * 1024
"""An array this large has a blob to itself, so it is never copied for a neighbour's sake."""
BUNDLE_BYTES = 8 * 1024 * 1024
"""A bundle is closed once its compressed arrays take this much."""

Array = np.ndarray | CompressedArray


def stored_in(folder: Path, arrays: Sequence[Array], owner: object = None) -> list[StoredArray]:
    """The arrays, in blobs of this folder that hold nothing else.

    Args:
        owner: of a temporary folder, whose files need not survive a power cut.
    """
    found = _already_in(folder, arrays)
    waiting = [(at, array) for at, array in enumerate(arrays) if at not in found]
    for bundle in _bundles(waiting):
        places, pieces, size = {}, {}, 0
        digests = [disk.digest_of(data) for _, data in bundle]
        for digest, (_, data) in zip(digests, bundle, strict=True):
            if digest not in places:  # Equal arrays share a place.
                places[digest], pieces[digest] = Place(size, len(data), digest), data
                size += len(data)
        name = disk.write_blob(folder, b"".join(pieces.values()), durable=owner is None)
        blob = Blob(disk.blob_path(folder, name), owner)
        for digest, (at, _) in zip(digests, bundle, strict=True):
            found[at] = StoredArray(blob, places[digest], arrays[at].dtype, arrays[at].shape)
    return [found[at] for at in range(len(arrays))]


def _already_in(folder: Path, arrays: Sequence[Array]) -> dict[int, StoredArray]:
    """A blob is kept only if all of it is still wanted. Otherwise a run would grow for ever."""
    by_path: dict[Path, dict[int, StoredArray]] = defaultdict(dict)
    for at, array in enumerate(arrays):
        if isinstance(array, StoredArray):
            by_path[array.path][at] = array
    kept: dict[int, StoredArray] = {}
    for own in by_path.values():
        blob = next(iter(own.values())).blob
        wanted = sum(place.size for place in {array.place for array in own.values()})
        if wanted == blob.size and blob.is_in(folder):
            kept |= own
    return kept


def _bundles(arrays: Sequence[tuple[int, Array]]) -> Iterator[list[tuple[int, bytes]]]:
    bundle, size = [], 0
    for at, array in arrays:
        data = CompressedArray.of(array).data()
        if array.nbytes >= OWN_BLOB_BYTES:
            yield [(at, data)]
            continue
        bundle.append((at, data))
        size += len(data)
        if size >= BUNDLE_BYTES:
            yield bundle
            bundle, size = [], 0
    if bundle:
        yield bundle
