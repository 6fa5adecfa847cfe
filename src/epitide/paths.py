"""Paths as users give them."""

import os
from pathlib import Path


def user_path(given: str | os.PathLike[str]) -> Path:
    """With ~ as the home folder. `Path.expanduser` would raise for a name such as ~$cases.xlsx."""
    return Path(os.path.expanduser(given))  # noqa: PTH111
