"""The order of steps that makes a save atomic.

1. New blobs and the new visible files are written inside the state folder, changing nothing.
2. `next.json` appears. From this moment it is the run.
3. The visible files are moved into place, and those no longer wanted are removed.
4. `next.json` becomes `manifest.json`, and whatever it does not name is swept away.

Steps 3 and 4 can be repeated, so whoever finds `next.json` finishes them. Only the holder of the
lock may call the functions that write.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from epitide.errors import EpitideError, InputError
from epitide.store import codec, disk, lazy, manifest
from epitide.store.manifest import Manifest

CURRENT, NEXT, LOCK = "manifest.json", "next.json", "lock"
_WORKING_FILE = re.compile(r"[0-9a-f]{64}\.bin|[0-9a-f]{32}\.partial|\d+\.staged")


class TableInUse(EpitideError):
    """A visible file could not be replaced, so a save is still waiting to be finished."""


def is_working_file(path: Path) -> bool:
    return _WORKING_FILE.fullmatch(path.name) is not None


def has_run(state_folder: Path) -> bool:
    return (state_folder / NEXT).exists() or (state_folder / CURRENT).exists()


def latest(state_folder: Path) -> Manifest | None:
    for name in (NEXT, CURRENT):
        with suppress(FileNotFoundError, NotADirectoryError):
            return Manifest.read(state_folder / name)
    return None


def commit(state_folder: Path, state: Any, files: Mapping[str, disk.Contents]) -> None:
    """Steps 1 and 2."""
    for name in files:
        _check_room(state_folder.parent, name)
    outline, blobs = codec.write_state(state_folder, state)
    for number, contents in enumerate(files.values()):
        disk.write_whole(_staged(state_folder, number), contents)
    disk.sync_folder(state_folder)
    Manifest(manifest.FORMAT, outline, sorted(blobs), list(files)).write(state_folder / NEXT)
    disk.sync_folder(state_folder)


def finish(state_folder: Path) -> None:
    """Steps 3 and 4, up to the sweep, if a save is waiting for them."""
    new = _readable(state_folder / NEXT)
    if new is None:
        return
    run, old = state_folder.parent, _readable(state_folder / CURRENT)
    try:
        # Removal comes first: where case is ignored, an old name may also be a new one.
        for name in set(old.files if old else ()) - set(new.files):
            _remove(run, name, keep=new.files)
        for number, name in enumerate(new.files):
            if _staged(state_folder, number).exists() and _is_inside(run, name):
                (run / name).parent.mkdir(parents=True, exist_ok=True)
                _staged(state_folder, number).replace(run / name)
        for folder in {(run / name).parent for name in new.files}:
            disk.sync_folder(folder)
        (state_folder / NEXT).replace(state_folder / CURRENT)
    except OSError as error:
        name = error.filename2 or error.filename
        raise TableInUse(f"{name} could not be written ({error.strerror})") from error
    disk.sync_folder(state_folder)


def sweep(state_folder: Path, inherited: set[Path]) -> None:
    """Delete the working files that no run needs. Any that resist go at the next sweep.

    With no manifest to judge by, `inherited` blobs stay: it may yet be restored from a backup.
    """
    with suppress(OSError, InputError):
        if (state_folder / NEXT).exists():
            return
        keep = inherited
        if current := latest(state_folder):
            keep = {state_folder / f"{blob}.bin" for blob in current.blobs} | lazy.paths_in_use()
        for path in list(state_folder.iterdir()):
            if is_working_file(path) and path not in keep:
                with suppress(OSError):
                    path.unlink()


def _staged(state_folder: Path, number: int) -> Path:
    return state_folder / f"{number}.staged"


def _readable(path: Path) -> Manifest | None:
    try:
        return Manifest.read(path)
    except (FileNotFoundError, InputError):
        return None


def _check_room(run: Path, name: str) -> None:
    """Refuse now what could not be moved into place after the commit."""
    if not manifest.is_file_name(name):
        raise ValueError(f"{name!r} cannot be the name of a file in a run")
    blocked = any((run / parent).is_file() for parent in Path(name).parents)
    if blocked or (run / name).is_dir() or not _is_inside(run, name):
        raise InputError(
            f"{run / name} cannot be written, because a file, folder or link of that name is in "
            "the way. Move it, or choose another folder for the run."
        )


def _is_inside(run: Path, name: str) -> bool:
    return (run / name).parent.resolve().is_relative_to(run)


def _remove(run: Path, name: str, keep: list[str]) -> None:
    path = run / name
    respelt = name.casefold() in map(str.casefold, keep) and path.name not in _names_beside(path)
    if respelt or not _is_inside(run, name) or path.is_dir():
        return
    with suppress(FileNotFoundError, NotADirectoryError):
        path.unlink()
    with suppress(OSError):  # A folder goes only if it is now empty.
        for parent in Path(name).parents[:-1]:
            (run / parent).rmdir()


def _names_beside(path: Path) -> set[str]:
    """Names as the disk spells them, to spare a new file that a finish cut short has moved in."""
    return {entry.name for entry in path.parent.glob("*")}
