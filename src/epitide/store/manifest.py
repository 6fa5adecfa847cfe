"""The one small file that says what a run consists of, and in which format."""

import json
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from epitide.errors import InputError
from epitide.store import disk

FORMAT = 2
"""Raised only when what is saved is renamed or changes its meaning, which needs a migration."""

_PORTABLE_PART = re.compile(r'[^\\:*?"<>|\x00-\x1f]*[^\\:*?"<>|\x00-\x1f. ]')


@dataclass(frozen=True)
class Manifest:
    format: int
    outline: str
    """The blob from which the state is read."""
    blobs: list[str]
    files: list[str]
    """The visible files that were written with this state."""

    def write(self, path: Path) -> None:
        fields = asdict(self)
        text = json.dumps({**fields, "sha256": _checksum(fields)}, indent=1) + "\n"
        disk.write_whole(path, text)

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        name = f"{disk.STATE_FOLDER}/{path.name}"
        try:
            fields = json.loads(path.read_bytes())
        except (ValueError, RecursionError):
            fields = None
        match fields:
            # Before the checksum, which a later format may compute differently.
            case {"format": int(version)} if version > FORMAT:
                raise InputError(
                    f"The run in {path.parent.parent} was saved by a newer version of epitide "
                    f"(format {version}; this version reads up to {FORMAT}). Upgrade epitide "
                    "to open it."
                )
            case {"format": int(v), "outline": str(o), "blobs": list(b), "files": list(f)} if (
                v >= 1 and all(isinstance(x, str) for x in b) and all(map(is_file_name, f))
            ):
                if fields.pop("sha256", None) != _checksum(fields):
                    raise disk.DamagedRunError(path.parent, f"{name} fails its checksum")
                return cls(v, o, b, f)
        raise disk.DamagedRunError(path.parent, f"{name} cannot be understood")


def is_file_name(name: object) -> bool:
    """Whether this names a visible file inside the run folder, on every system."""
    if not isinstance(name, str) or not name.isprintable():
        return False
    parts = name.split("/")
    return parts[0].lower() != disk.STATE_FOLDER and all(
        _PORTABLE_PART.fullmatch(part) and len(part.encode()) <= 255 for part in parts
    )


def _checksum(fields: dict[str, Any]) -> str:
    return disk.digest_of(json.dumps(fields, sort_keys=True).encode())
