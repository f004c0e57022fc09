"""Holds every command that we print to what bash, cmd and PowerShell 5 read alike."""

import inspect
import re
import shlex

import click
import pytest

from fishdb import wording
from fishdb.cli import cli
from tests.test_manual import BLOCKS, PAGES, name_of

# PowerShell gives a meaning to @ at the start of a word, and to a comma that parts nothing. It also
# splits a word such as -o.csv, and drops an empty "".
BARE = r"(?!-[^-\s]\S*[.:])[\w./=:+-]+(?:[,@][\w./=:+-]+)*"
QUOTED = r'"(?:[^"“”$%`!\\\n]|\\(?![\\"]))+"'
WORD = rf"(?:{BARE}|{QUOTED}|[\w-]+={QUOTED})"
PROGRAMS = ("fishdb", "pip", "pytest", "python", "dask")
PORTABLE = re.compile(rf"(?:{'|'.join(PROGRAMS)})(?: +{WORD})*")


def split_as_windows(line):
    """The C runtime's rules, by which Python gets its arguments there."""

    def unescaped(match):
        slashes = len(match[1])
        return "\\" * (slashes // 2) + '"' * (slashes % 2)

    words = re.findall(r'(?:\\\\|\\"|"(?:\\\\|\\"|[^"])*"|\S)+', line)
    return [re.sub(r'(\\*)"', unescaped, word) for word in words]


def is_portable(line):
    return bool(PORTABLE.fullmatch(line)) and split_as_windows(line) == shlex.split(line)


def commands_in(page):
    """Blocks marked bash or bat are for one shell, and the text beside them says so."""
    text = page.read_text("utf-8")
    for _, _, language, code in BLOCKS.findall(text):
        if language == "sh":
            yield from filter(None, code.splitlines())
    shared = re.sub(r"```(bash|bat|powershell|python|py)\n.*?```", "", text, flags=re.DOTALL)
    yield from (line for line in shared.splitlines() if _is_command(line))
    yield from (
        span for span in re.findall(r"`(fishdb [^`\n]+)`", shared) if not re.search(r"\[|…", span)
    )


def _is_command(line):
    """Not a sentence that begins with a program's name."""
    first, second, *_ = [*line.split(" "), ""]
    if first == "fishdb":
        return second in cli.commands or second.startswith("-")
    return first in PROGRAMS


def examples_in(command):
    for paragraph in inspect.cleandoc(command.help).split("\n\n"):
        if paragraph.startswith("\b"):
            yield from re.findall(r"fishdb .*", paragraph)
    if isinstance(command, click.Group):
        for each in command.commands.values():
            yield from examples_in(each)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_manual_works_in_every_shell(page):
    assert [line for line in commands_in(page) if not is_portable(line)] == []


def test_the_examples_in_help_work_in_every_shell():
    examples = list(examples_in(cli))
    assert len(examples) > len(cli.commands)
    assert [line for line in examples if not is_portable(line)] == []


@pytest.mark.parametrize(
    "ending",
    [
        "&& fishdb runs",
        "'a b'",
        r'"m={\"4\": 1}"',
        "m={4:1,5:2}",
        "\\",
        '"$5"',
        '"5%"',
        "@1",
        "a, b",
        "(a)",
        "catch=*",
        '""',
        "-o.csv",
        r"data\catch.csv",
        "# why",
    ],
)
def test_what_a_shell_would_change_is_caught(ending):
    assert is_portable("fishdb run")
    assert not is_portable(f"fishdb run {ending}")


def test_a_command_that_we_put_together_works_in_every_shell():
    table = wording.setting_text({"1982-2003": 0.05, "2004": 1e-06})
    words = ["fishdb", "--db", r"C:\Fish data\cod.sqlite", f"a={table}", "b = 'c'", "@d", "e=*"]
    assert is_portable(line := wording.command_line(words))
    assert split_as_windows(line) == words
