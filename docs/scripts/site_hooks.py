"""MkDocs hooks that make a site of pages which are written to be read in the repository too."""

import re
from pathlib import Path

from mkdocs.structure.files import File

from epitide.api.keywords import DetectCall
from epitide.options.declaring import declarations, flag

ROOT = Path(__file__).resolve().parents[2]
KEYWORDS = "<!-- keywords -->"


def on_files(files, config):
    """The README is the home page, and the examples and the licence can be linked to."""
    readme = (ROOT / "README.md").read_text("utf-8")
    home = readme.replace("](docs/", "](").replace("](LICENSE)", "](LICENSE.txt)")
    files.append(File.generated(config, "index.md", content=home))
    files.append(File.generated(config, "LICENSE.txt", abs_src_path=str(ROOT / "LICENSE")))
    for path in (*ROOT.glob("examples/**/*.toml"), *ROOT.glob("examples/*.py")):
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, **_):
    markdown = markdown.replace("../README.md", "index.md").replace("../examples/", "examples/")
    # In a table's code, GitHub needs a bar to be escaped, and MkDocs would show the backslash.
    markdown = re.sub(r"`[^`\n]+`", lambda code: code[0].replace("\\|", "|"), markdown)
    return markdown.replace(KEYWORDS, keyword_tables())


def keyword_tables():
    """The options are declared with their help, and so are not in any docstring."""
    panels = {}
    for name, option in declarations(DetectCall).items():
        usage = f"{flag(name)} {option.metavar or ''}".strip()
        panels.setdefault(option.panel, []).append(f"| `{name}` | `{usage}` | {option.help} |")
    head = "| Keyword | On the command line | Meaning |\n|---|---|---|\n"
    return "\n\n".join(f"### {panel}\n\n{head}" + "\n".join(rows) for panel, rows in panels.items())
