"""Files that appear whole or not at all, and blobs: Zstandard files named by their SHA-256."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import zstandard

from epitide.errors import InputError

STATE_FOLDER = "saved-state"
DIGEST = re.compile(r"[0-9a-f]{64}")

Bytes = bytes | memoryview
Contents = str | Iterable[bytes]
"""Of a file: text, or pieces that are made as they are written."""

_QUICK_BYTES = 200_000
"""So few take no time to compress a little harder."""


class DamagedRunError(InputError):
    """A saved run no longer holds what was written."""

    def __init__(self, state_folder: Path, problem: str) -> None:
        super().__init__(
            f"The run in {state_folder.parent} is damaged: {problem}. Restore it from a backup, "
            "or fit it again with --overwrite."
        )
        self._parts = (state_folder, problem)

    def __reduce__(self) -> tuple[type, tuple[Path, str]]:
        """So that it can come back from another process: pickle would pass only the message."""
        return type(self), self._parts


def digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def compressed(chunks: Sequence[Bytes]) -> bytes:
    return b"".join(compressing(chunks, sum(map(len, chunks))))


def compressing(chunks: Iterable[Bytes], size: int) -> Iterator[bytes]:
    """Resampled particles repeat, so even the fastest level shrinks them about fourfold."""
    stream = zstandard.ZstdCompressor(level=1 if size > _QUICK_BYTES else 3).compressobj(size=size)
    yield from map(stream.compress, chunks)
    yield stream.flush()


def expanded(data: bytes, most: int) -> bytes:
    """No more than `most` bytes are ever allocated, whatever the data claim or hold."""
    try:
        if not 0 <= zstandard.frame_content_size(data) <= most:
            raise ValueError("the data would expand too far")
        return zstandard.ZstdDecompressor().decompress(data)
    except zstandard.ZstdError as error:
        raise ValueError("not compressed data") from error


def write_whole(path: Path, contents: Contents, durable: bool = True) -> None:
    # A file's name that is not Unicode may be quoted in the text, and must not stop a save.
    pieces = [contents.encode(errors="replace")] if isinstance(contents, str) else contents
    with _drafted(path.parent, pieces, durable) as draft:
        draft.replace(path)


@contextmanager
def _drafted(folder: Path, pieces: Iterable[bytes], durable: bool) -> Iterator[Path]:
    """A finished file for the caller to move into place. It is removed if anything fails."""
    draft = folder / f"{uuid.uuid4().hex}.partial"
    try:
        with draft.open("xb") as file:
            file.writelines(pieces)
            file.flush()
            if durable:
                os.fsync(file.fileno())
        yield draft
    except BaseException:
        with suppress(OSError):
            draft.unlink()
        raise


def sync_folder(folder: Path) -> None:
    """Make the renames so far survive a power cut, on systems that offer a way to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def blob_path(folder: Path, digest: str) -> Path:
    if not DIGEST.fullmatch(digest):
        raise ValueError(f"{digest!r} is not a checksum")
    return folder / f"{digest}.bin"


def is_intact(path: Path) -> bool:
    """Whether a blob is there and matches its name."""
    try:
        return _file_digest(path) == path.stem
    except FileNotFoundError:
        return False


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_blob(folder: Path, data: bytes, durable: bool = True) -> str:
    """Store these bytes unless they are there already, and give their digest."""
    digest = digest_of(data)
    path = blob_path(folder, digest)
    # The name alone is not trusted: refitting with the same seed must repair a damaged run.
    if not is_intact(path):
        write_whole(path, [data], durable)
    return digest


def write_streamed_blob(folder: Path, pieces: Iterable[bytes]) -> str:
    """As `write_blob`, for data too large to hold in memory."""
    with _drafted(folder, pieces, durable=True) as draft:
        path = blob_path(folder, _file_digest(draft))
        if is_intact(path):
            draft.unlink()
        else:
            draft.replace(path)
    return path.stem


@contextmanager
def open_blob(folder: Path, digest: str) -> Iterator[BinaryIO]:
    """Raises `DamagedRunError` unless the blob is there and matches its digest."""
    path = blob_path(folder, digest)
    try:
        file = path.open("rb")
    except FileNotFoundError:
        raise missing_blob(path) from None
    with file:
        if hashlib.file_digest(file, "sha256").hexdigest() != digest:
            raise altered_blob(path)
        file.seek(0)
        yield file


def missing_blob(path: Path) -> DamagedRunError:
    return DamagedRunError(path.parent, f"{STATE_FOLDER}/{path.name} is missing")


def altered_blob(path: Path) -> DamagedRunError:
    return DamagedRunError(path.parent, f"{STATE_FOLDER}/{path.name} fails its checksum")
