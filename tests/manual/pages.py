"""Reads the examples out of the README and the manual.

A fenced block's language says what it is:

    sh      Commands, run in order. One that starts a hub or a broker is left running, until a
            later block starts another. One whose comment says "until Ctrl-C" is interrupted.
    text    Lines that the command before it must print, with ... for anything.
    toml    A file for later commands, named by a comment on its first line. So is an xml block,
            or a python one that names a file.
    python  Otherwise code for pytest to run, or a quotation from the source file that it names.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    language: str
    text: str

    @property
    def file_name(self) -> str | None:
        named = re.match(r"(?:#|<!--) ([\w./-]+\.(?:toml|xml|py))(?: -->)?\n", self.text)
        return named[1] if named else None

    @property
    def quotes_source(self) -> bool:
        return "/" in (self.file_name or "")

    @property
    def lines(self) -> list[str]:
        return [line for line in self.text.replace("\\\n", " ").splitlines() if line.strip()]


def blocks(page: Path) -> list[Block]:
    return [Block(*found) for found in _FENCED.findall(page.read_text())]


def prose(page: Path) -> str:
    return _FENCED.sub("", page.read_text())


def quoted(page: Path) -> Iterator[str]:
    """What the sentences and tables have between backticks."""
    for span in re.findall(r"`([^`]+)`", prose(page)):
        yield " ".join(span.split())


def without_comment(line: str) -> str:
    return " ".join(re.sub(r"\s#.*", "", line).split())


def missing_lines(promised: Block, output: str) -> list[str]:
    """Spaces are ignored, since a table's columns move with its contents."""
    printed = ["".join(line.split()) for line in output.splitlines()]

    def appears(line: str) -> bool:
        pattern = ".*".join(map(re.escape, "".join(line.split()).split("...")))
        return any(re.fullmatch(pattern, each) for each in printed)

    return [line for line in promised.lines if not appears(line)]
