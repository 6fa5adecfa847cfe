"""Lists that may run to thousands of lines, kept quick to open and to read."""

from typing import Literal

from epitide.report.page import Block, Bullets, Section

# The CSV files hold everything.
FOLD_BEYOND, MOST_LISTED, MOST_WITH_SECTIONS = 10, 2000, 60


def sections_caption(with_sections: int, groups: int) -> str:
    return (
        f" Only the first {with_sections} of the {groups:,} groups have a section with charts. "
        "The CSV files hold every group's figures."
    ) * (with_sections < groups)


def folded_bullets(
    texts: list[str], title: str = "", tone: Literal["warning", "neutral"] = "neutral"
) -> list[Block]:
    rest = texts[FOLD_BEYOND:]
    unlisted = ["The rest are in notes.csv."] * (len(rest) > MOST_LISTED)
    more = Section(f"{len(rest):,} more", [Bullets(rest[:MOST_LISTED]), *unlisted], folded=True)
    return [Bullets(texts[:FOLD_BEYOND], title, tone), more] if texts else []
