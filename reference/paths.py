"""Where the repository keeps its files."""

from pathlib import Path

ROOT = Path(__file__).parent.parent


PAPERS = ROOT / "examples" / "papers"
