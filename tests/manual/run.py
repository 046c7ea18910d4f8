"""Runs every example in the README and the manual, from a wheel installed outside the checkout.

`make manual`, or for some pages `make manual ARGS="bench api"`. It takes about ten minutes, and
needs curl, mosquitto, openssl and tshark. Each page starts in an empty home folder.
"""

import argparse
import contextlib
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from tests.manual.pages import PAGES, ROOT, Block, blocks, missing_lines, quoted, without_comment
from tests.manual.terminal import SEARCH_PATH, Failed, Running, Terminal, check_ports_are_free

TOOLS = ("curl", "mosquitto", "openssl", "tshark")
SAFE_PROGRAMS = {"hanhub", "python", "echo", "head", "mkdir", *TOOLS}
NOT_RUN = {
    r"sudo ": "needs root on a real system",
    r"(ssh|journalctl|systemctl) ": "needs an installed appliance",
    r"make |\.ci/run|\.? ?\.venv/|(nice )?python bench/|pip ": "works on a checkout, not a wheel",
}
SERVERS = {
    r"hanhub (demo|run)\b": "Ready ",
    r"hanhub emulate\b": "The radio is ready",
    r"hanhub headend --": "Ctrl-C stops",
    r"mosquitto ": " running",
}
"""The commands that are left running, and what each prints when it is ready."""
STAND_INS = {"make run": "hanhub demo", "0.0.0.0": "127.0.0.1"}
NEWS_WITHIN_S = 30


def look_up(table: dict[str, str], command: str) -> str | None:
    return next((value for pattern, value in table.items() if re.match(pattern, command)), None)


def install_wheel(folder: Path) -> Path:
    """The copy that the wheel is built from is deleted, so that nothing can lean on it."""
    source, venv = folder / "source", folder / "venv"
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist")
    shutil.copytree(ROOT, source, ignore=litter)
    subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    pip = [venv / "bin/pip", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, source], check=True)
    shutil.rmtree(source)
    wheel, pinned = next(folder.glob("hanhub-*.whl")), ROOT / "constraints.txt"
    subprocess.run([*pip, "install", "--constraint", pinned, wheel, "pytest"], check=True)
    return venv


def write_downloads(folder: Path) -> None:
    """A made-up week, in place of the files that a reader has from a supplier."""
    start = datetime(2025, 6, 1, 23, tzinfo=UTC)
    stamps = [(start + timedelta(minutes=30 * n)).isoformat() for n in range(7 * 48 + 1)]
    spans = [f"{stamp},{stamps[n + 1]}" for n, stamp in enumerate(stamps[:-1])]
    files = {"consumption.csv": ("Consumption (kWh)", 0.2), "prices.csv": ("Price (p/kWh)", 24.5)}
    for name, (heading, value) in files.items():
        rows = [f"Start,End,{heading}", *(f"{span},{value}" for span in spans)]
        (folder / name).write_text("\n".join(rows))


class Reader:
    """Follows one page, and notes what came of each example."""

    def __init__(self, page: Path, terminal: Terminal, tally: Counter[str]) -> None:
        self._page, self._terminal, self._tally = page, terminal, tally
        self._servers: list[Running] = []
        self._unused_files: set[str] = set()
        self._latest = ""
        self._read_again: Callable[[], str] = str

    def follow(self, examples: list[Block]) -> None:
        write_downloads(self._terminal.home)
        if any("mqtt://127.0.0.1" in block.text for block in examples):
            self._terminal.start("exec mosquitto").wait_for(" running")
        for block in examples:
            if block.language == "sh":
                self._type_block(block)
            elif block.language == "text":
                self._attempt("outputs matched", "its output", partial(self._compare, block))
            elif block.file_name and not block.quotes_source:
                (self._terminal.home / block.file_name).write_text(block.text)
                self._unused_files.add(block.file_name)
            elif block.language == "python" and not block.quotes_source:
                self._attempt("Python examples passed", "Python", partial(self._test, block))
            elif block.language == "toml":
                self._note("FAILED", "a TOML example", "name its file in a comment, and use it")
        self._stop_servers()
        for name in self._unused_files:
            self._note("FAILED", name, "no command uses this file")

    def _type_block(self, block: Block) -> None:
        lines = block.lines
        for original, stand_in in STAND_INS.items():
            if original in block.text:
                print(f"{self._page.name}: {stand_in} stands in for {original}")
                lines = [line.replace(original, stand_in) for line in lines]
        if any(look_up(SERVERS, line) for line in lines):
            self._stop_servers()
        for line in lines:
            command = without_comment(line)
            if reason := look_up(NOT_RUN, command):
                self._note("not run", command, reason)
            else:
                self._attempt("commands ran", command, partial(self._type, line))
                used = self._unused_files.intersection(command.split())
                self._unused_files -= used
                self._tally["example files used"] += len(used)

    def _type(self, line: str) -> None:
        command, terminal = self._filled_in(without_comment(line)), self._terminal
        programs = re.findall(r"(?:^|[|;&]|\$\() *(?:[A-Z_]+=[\w/]+ )?([a-z./][^ ]*)", command)
        if unknown := set(programs) - SAFE_PROGRAMS:
            raise Failed(f"{unknown} is in neither SAFE_PROGRAMS nor NOT_RUN")
        self._latest, self._read_again = "", str
        if ready := look_up(SERVERS, command):
            server = terminal.start(f"exec {command}")
            server.wait_for(ready)
            self._servers.append(server)
            self._read_again = lambda: server.output
        elif "until Ctrl-C" in line:
            follower = terminal.start(f"exec {command}")
            follower.wait_for(r"\w")
            follower.interrupt()
        elif command.startswith("hanhub console"):
            terminal.run_on_screen(command, until=b"EZSP", then_type=b"q")
        else:
            self._latest = terminal.run(command)
            self._read_again = partial(terminal.run, command)

    def _filled_in(self, command: str) -> str:
        """A last word in capitals stands for what an earlier command told the reader to type."""
        if placeholder := re.fullmatch(r"(.* )[A-Z]+_[A-Z]+", command):
            printed = self._terminal.everything_printed()
            if told := re.search(rf"{re.escape(placeholder[1])}\S+", printed):
                return told[0]
        return command

    def _compare(self, promised: Block) -> None:
        """News takes a moment to cross the HAN, so look again as a reader would."""
        deadline = time.monotonic() + NEWS_WITHIN_S
        while missing := missing_lines(promised, self._latest):
            if time.monotonic() > deadline:
                raise Failed(f"{missing} is not in:\n{self._latest[-2000:]}")
            time.sleep(1)
            self._latest = self._read_again()

    def _test(self, block: Block) -> None:
        (self._terminal.home / "test_example.py").write_text(block.text)
        runner = "pytest -q" if "def test_" in block.text else "python"
        self._terminal.run(f"{runner} test_example.py")

    def _stop_servers(self) -> None:
        while self._servers:
            server = self._servers.pop()
            self._attempt("servers stopped cleanly", "Ctrl-C", server.interrupt)

    def _attempt(self, success: str, what: str, action: Callable[[], None]) -> None:
        try:
            action()
        except Failed as failure:
            self._note("FAILED", what, str(failure))
        else:
            self._tally[success] += 1

    def _note(self, outcome: str, what: str, reason: str) -> None:
        self._tally[outcome] += 1
        print(f"{self._page.name}: {outcome}: {what}: {reason}", flush=True)


def commands_in_sentences(page: Path) -> list[str]:
    """Those that the page quotes, less any that is only the start of some page's example."""
    examples = [line for each in PAGES for block in blocks(each) for line in block.lines]
    spans = dict.fromkeys(quoted(page))
    commands = [span for span in spans if span.startswith("hanhub ") or look_up(NOT_RUN, span)]
    return [c for c in commands if not any(f"{line} ".startswith(f"{c} ") for line in examples)]


def follow(pages: list[Path], folder: Path, venv: Path) -> Counter[str]:
    tally: Counter[str] = Counter()

    def read(page: Path, examples: list[Block], name: str) -> None:
        check_ports_are_free()
        with contextlib.closing(Terminal(folder / name, venv)) as terminal:
            Reader(page, terminal, tally).follow(examples)

    for page in pages:
        read(page, blocks(page), page.stem)
        if commands := commands_in_sentences(page):
            needs_hub = not all(look_up(NOT_RUN, command) for command in commands)
            lines = ["hanhub demo --duis-port 8079"] * needs_hub + commands
            read(page, [Block("sh", "\n".join(lines))], f"{page.stem}-2")
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", metavar="PAGE", help="such as bench, or README")
    parser.add_argument("--venv", type=Path, help="use a wheel that is already installed there")
    arguments = parser.parse_args()
    by_name = {page.stem: page for page in PAGES}
    if unknown := set(arguments.pages) - set(by_name):
        parser.error(f"there is no page {unknown.pop()}: choose from {', '.join(by_name)}")
    if absent := [tool for tool in TOOLS if not shutil.which(tool, path=SEARCH_PATH)]:
        parser.error(f"install {', '.join(absent)} first")
    if Path("/var/lib/hanhub").exists():
        parser.error("the examples would act on this machine's own hub: run them on another")
    with tempfile.TemporaryDirectory(prefix="manual-") as folder:
        venv = arguments.venv.resolve() if arguments.venv else install_wheel(Path(folder))
        tally = follow([by_name[name] for name in arguments.pages or by_name], Path(folder), venv)
    print(", ".join(f"{count} {outcome}" for outcome, count in tally.items()))
    return 1 if tally["FAILED"] else 0


if __name__ == "__main__":
    sys.exit(main())
