"""The links, paths, commands and flags that the docs and the product's messages name all exist."""

import ast
import re

import click
import pytest

from gateway.cli.main import hanhub
from tests.manual.pages import PAGES, ROOT, Block, blocks, missing_lines, prose, quoted

PACKAGES = ("devices", "gateway", "tui", "web")
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9]*(?:-[a-z0-9]+)*(?![\w-])")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    """As GitHub makes them from headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def calls_in(lines):
    """What follows `hanhub` in each simple command."""
    for line in lines:
        for command in re.split(r" \| |&&|;|\$\(", re.sub(r"\s#.*|\"[^\"]*\"|'[^']*'", " ", line)):
            if call := re.match(r"\s*(?:\$ |sudo |[A-Z_]+=\S+ )*(?:\S*bin/)?hanhub (.*)", command):
                yield call[1].strip(" )")


def flags_of(command):
    with_help = command.get_params(click.Context(command))
    return {flag for param in with_help for flag in (*param.opts, *param.secondary_opts)}


def exists(call):
    """Words in capitals stand for values, and `a\\|b` in a table offers alternatives."""
    command, arguments, words = hanhub, [], iter(word.strip("[]") for word in call.split())
    for word in words:
        names = re.split(r"\\?\|", word) if re.match("[a-z]", word) else []
        if flag := FLAG.match(word):
            if flag[0] not in flags_of(command):
                return False
            if any(word in each.opts and not each.is_flag for each in params(command, "option")):
                next(words, None)
        elif isinstance(command, click.Group) and names:
            found = [command.get_command(None, name) for name in names]
            if None in found:
                return False
            command, arguments = found[0], params(found[0], "argument")
        elif arguments and not word.startswith("-"):
            kind = arguments.pop(0).type
            if isinstance(kind, click.Choice) and not set(names) <= set(kind.choices):
                return False
    return True


def params(command, kind):
    return [param for param in command.params if param.param_type_name == kind]


def every_flag(command=hanhub):
    names = command.list_commands(None) if isinstance(command, click.Group) else []
    return flags_of(command).union(*(every_flag(command.get_command(None, n)) for n in names))


@pytest.mark.parametrize(
    ("call", "found"),
    [
        ("--state here device add ID --type ihd", True),
        ("device enlist ID", False),
        ("supplier mode prepayment --credit 5", True),
        ("supplier mode barter", False),
        ("status --speed 2", False),
        (r"log security\|gossip", False),
    ],
)
def test_the_check_tells_real_commands_from_invented_ones(call, found):
    assert exists(call) is found


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@each_page
def test_quoted_source_paths_exist(page):
    folders = "|".join((*PACKAGES, "bench", "docs", "image", "systemd", "tests"))
    paths = [span for span in quoted(page) if re.fullmatch(rf"({folders})/[\w./-]*", span)]
    assert [path for path in paths if not (ROOT / path).exists()] == []


@each_page
def test_quoted_commands_exist(page):
    calls = calls_in([*quoted(page), *(line for block in blocks(page) for line in block.lines)])
    assert [call for call in calls if not exists(call)] == []


@each_page
def test_quoted_source_code_is_still_in_its_file(page):
    for block in blocks(page):
        if block.quotes_source:
            source = (ROOT / block.file_name).read_text()
            lines = [line.strip() for line in block.lines[1:]]
            assert [line for line in lines if line != "...," and line not in source] == []


def test_promised_output_must_appear_in_whole_lines():
    promised = Block("text", "Hub ready\n... 8F72 ...\nWAN\n")
    assert missing_lines(promised, "Hub    ready\n09:30 8F1C failed\nWAN up") == promised.lines[1:]


def test_the_code_names_only_pages_that_exist():
    files = [path for name in (*PACKAGES, "hanhub") for path in (ROOT / name).rglob("*.py")]
    text = "".join(path.read_text() for path in [*files, *ROOT.glob("systemd/*")])
    assert {
        name for name in re.findall(r"docs/[\w-]+\.md", text) if not (ROOT / name).exists()
    } == set()


def test_flags_quoted_alone_exist():
    spans = [span for page in PAGES for span in quoted(page) if FLAG.match(span)]
    scripts = [*ROOT.glob("bench/*.py"), *ROOT.glob("systemd/*.sh"), *ROOT.glob("image/*.sh")]
    of_scripts = {flag for script in scripts for flag in FLAG.findall(script.read_text())}
    assert set(FLAG.findall(" ".join(spans))) - every_flag() - of_scripts == set()


def test_messages_and_help_name_only_real_commands_and_flags():
    texts = [
        node.value
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        if re.search("hanhub |--[a-z]", source := path.read_text())
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    # A formatted value ends a constant, perhaps before the closing quote.
    spans = [span for text in texts for span in re.findall(r"`(hanhub [^`]*)", text)]
    assert [call for call in calls_in(spans) if not exists(call)] == []
    assert set(FLAG.findall(" ".join(texts))) - every_flag() == set()
