"""Saving, loading and locking a run folder, and what to say when that cannot be done."""

import errno
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from epitide.errors import EpitideError, InputError
from epitide.paths import user_path
from epitide.store import bundles, codec, commit, disk, lazy
from epitide.store.disk import Contents

Folder = str | os.PathLike[str]

STASHED_BYTES = 2048
"""A smaller array takes hardly more memory than a note of where it is stored."""

_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}  # What file browsers leave in a folder.
_DEVICE_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO}
_writers: dict[Path, int] = {}  # The thread that holds each state folder's lock.


def save(folder: Folder, state: Any, files: Mapping[str, Contents], *, overwrite: bool) -> None:
    """Replace the run in `folder`, all at once, by this state and these visible files.

    The state is nested dicts and lists of JSON values and arrays. Tuples come back as lists.
    """
    state_folder = _state_folder(folder)
    with writing(folder), _explaining_write_errors(folder):
        check_target(folder, overwrite)
        try:
            commit.finish(state_folder)
        except commit.TableInUse as error:
            raise EpitideError(
                f"Nothing new was saved in {folder}: {error}. If another program has it open, "
                "close it. Then run this command again."
            ) from error
        commit.commit(state_folder, state, files)
        try:
            commit.finish(state_folder)
        except commit.TableInUse as error:
            raise EpitideError(
                f"The run in {folder} is saved, but its tables are not all up to date: {error}. "
                "If another program has it open, close it. The next command on this run will "
                "finish the job."
            ) from error


def write_files(folder: Folder, files: Mapping[str, Contents], *, overwrite: bool) -> None:
    """For results that have no state to continue from. Each file appears whole or not at all."""
    check_target(folder, overwrite)
    place = _state_folder(folder).parent
    if commit.has_run(_state_folder(folder)):
        raise InputError(f"{folder} holds a run, whose report this would replace. Choose another.")
    with _explaining_write_errors(folder):
        place.mkdir(parents=True, exist_ok=True)
        for name, contents in files.items():
            disk.write_whole(place / name, contents)


def load(folder: Folder) -> Any:
    """The saved state. Its large arrays are `StoredArray`s: see `fetch`."""
    return load_with_format(folder)[0]


def load_with_format(folder: Folder) -> tuple[Any, int]:
    with _explaining_read_errors(folder):
        state_folder = _state_folder(folder)
        if (state_folder / commit.NEXT).exists():
            # The state is whole even if the run is read-only or its writer is still at work.
            with suppress(EpitideError), writing(folder):
                commit.finish(state_folder)
        return _read_latest(folder, state_folder)


def load_entry(folder: Folder, name: str) -> Any:
    """A list of plain values from a saved dict, at a fraction of the cost of loading it all."""
    state_folder = _state_folder(folder)
    with _explaining_read_errors(folder):
        current = commit.latest(state_folder)
        return current and codec.read_entry(state_folder, current.outline, name)


def stash(state: Any) -> Any:
    """Move all but a state's smallest arrays to disk, and give it with `StoredArray`s instead.

    If this thread is `writing` a run they go where `save` needs them, and are to be saved before
    the block ends. Otherwise they go to a temporary folder that lasts as long as they do.
    """
    mine = [place for place, thread in list(_writers.items()) if thread == threading.get_ident()]
    scratch = None if mine else _Scratch()
    place = scratch.path if scratch else mine[-1]
    arrays: dict[int, bundles.Array] = {}

    def collect(leaf: Any) -> Any:
        if lazy.is_large(leaf) or (isinstance(leaf, np.ndarray) and leaf.nbytes >= STASHED_BYTES):
            codec.plain_dtype(leaf.dtype.str)
            # Outside a run's folder, an array that is on disk already may as well stay there.
            if not (scratch and isinstance(leaf, lazy.StoredArray)):
                arrays[id(leaf)] = leaf
        return leaf

    lazy.map_leaves(state, collect)
    with _explaining_write_errors(place.parent):
        found = bundles.stored_in(place, list(arrays.values()), scratch)
    stored = dict(zip(arrays, found, strict=True))
    return lazy.map_leaves(state, lambda leaf: stored.get(id(leaf), leaf))


def check_target(folder: Folder, overwrite: bool) -> None:
    """Refuse a place where `save` would fail or would replace something unasked."""
    state_folder = _state_folder(folder)
    with _explaining_write_errors(folder):
        if not overwrite and commit.has_run(state_folder):
            raise InputError(
                f"{folder} already holds a run. To add new data to it, use 'epitide update'; to "
                "replace it, add --overwrite; or choose another folder."
            )
        if not overwrite and (found := _strangers(state_folder.parent)):
            raise InputError(
                f"{folder} is not empty (it holds {found[0]}) and is not a run. Choose another "
                "folder, or add --overwrite to write there, replacing any file that has the "
                "name of one of the run's."
            )
        tempfile.TemporaryFile(dir=_nearest_folder(state_folder)).close()


@contextmanager
def writing(folder: Folder) -> Iterator[None]:
    """Be the only writer of a run. Re-entrant; the lock dies with the process that holds it."""
    import filelock

    state_folder = _state_folder(folder)
    if _writers.get(state_folder) == threading.get_ident():
        yield
        return
    with _explaining_write_errors(folder):
        existing = _nearest_folder(state_folder)
        state_folder.mkdir(parents=True, exist_ok=True)
        inherited = set(state_folder.glob("*.bin"))
        lock = filelock.FileLock(state_folder / commit.LOCK)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise EpitideError(
                f"Another fit or update is already writing to {folder}, so the run is locked. "
                "Nothing was changed. Try again when it has finished."
            ) from None
    _writers[state_folder] = threading.get_ident()
    try:
        yield
    finally:
        del _writers[state_folder]
        try:
            commit.sweep(state_folder, inherited)
            with suppress(OSError):
                if not commit.has_run(state_folder):
                    (state_folder / commit.LOCK).unlink()
        finally:
            lock.release()
        _remove_if_empty(state_folder, up_to=existing)


class _Scratch:
    def __init__(self) -> None:
        with _explaining_write_errors(tempfile.gettempdir()):
            self.path = Path(tempfile.mkdtemp(prefix="epitide-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def _state_folder(folder: Folder) -> Path:
    return Path(os.path.realpath(user_path(folder))) / disk.STATE_FOLDER


def _read_latest(folder: Folder, state_folder: Path) -> tuple[Any, int]:
    while current := commit.latest(state_folder):
        try:
            return codec.read_state(state_folder, current.outline), current.format
        except (disk.DamagedRunError, FileNotFoundError):
            if commit.latest(state_folder) == current:  # Otherwise a writer overtook us.
                raise
    if any(state_folder.glob("*.bin")):
        raise disk.DamagedRunError(
            state_folder,
            f"{disk.STATE_FOLDER}/{commit.CURRENT} is missing, or its first fit has not finished",
        )
    run = state_folder.parent
    if run.is_file():
        reason = "it is a file, and a run is a folder"
    elif _strangers(run):
        reason = f"it has no {disk.STATE_FOLDER}/{commit.CURRENT}"
    else:
        reason = "the folder does not exist or is empty"
    raise InputError(
        f"{folder} is not an epitide run: {reason}. Give the folder that 'epitide fit' wrote "
        "with --out."
    )


def _strangers(run: Path) -> list[str]:
    """What is in the folder, leaving out the remains of a fit that never got as far as saving."""
    inside = (run / disk.STATE_FOLDER).glob("*")
    found = [path for path in run.glob("*") if path.name != disk.STATE_FOLDER]
    found += [path for path in inside if path.name != commit.LOCK]
    return sorted(
        path.relative_to(run).as_posix()
        for path in found
        if path.name not in _LITTER and (path.parent == run or not commit.is_working_file(path))
    )


def _nearest_folder(path: Path) -> Path:
    nearest = next((place for place in (path, *path.parents) if place.exists()), path)
    if nearest.is_file():
        raise InputError(
            f"{nearest} is a file, where a run needs a folder. Choose another folder, or move "
            "the file."
        )
    return nearest


def _remove_if_empty(state_folder: Path, up_to: Path) -> None:
    """Take back the folders that were made for a fit that saved nothing."""
    with suppress(OSError):
        for place in (state_folder, *state_folder.parents):
            if place == up_to:
                return
            place.rmdir()


@contextmanager
def _explaining_read_errors(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The run in {folder} cannot be read ({error.strerror}: {error.filename}). Check "
            "the path and its permissions."
        ) from error


@contextmanager
def _explaining_write_errors(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"Cannot write to {folder} ({error.strerror}). Any run saved there is unharmed."
        if error.errno in _DEVICE_FAULTS:
            raise EpitideError(f"{problem} Free some disk space and try again.") from error
        raise InputError(f"{problem} Check its permissions, or choose another folder.") from error
