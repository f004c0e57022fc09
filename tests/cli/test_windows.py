"""What Windows does differently, simulated."""

import errno
import io
import os
import sys

import click
import pytest

from fishdb import cli as command_line
from fishdb.cli import streams


def test_arguments_are_not_expanded(local, monkeypatch):
    note = "~ $FISHDB_NOTE %FISHDB_NOTE%"
    monkeypatch.setenv("FISHDB_NOTE", "expanded")
    monkeypatch.setattr(sys, "argv", ["fishdb", "stock", "edit", "cod", "--name", "*"])
    sys.argv.extend(["--notes", note])
    windows = type(os)("os")
    vars(windows).update(vars(os), name="nt")
    monkeypatch.setattr(click.core, "os", windows)
    assert command_line._status(None) == 0
    assert list(local.stocks().loc[0, ["name", "notes"]]) == ["*", note]


def test_a_newline_in_a_cell_is_written_as_it_is(local, monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "cp1252", newline="\r\n"))
    streams.prepare(is_windows=True)
    command_line._status(["sql", "select 'ł' || char(10) || 'b' as note", "--format", "csv"])
    assert written.getvalue() == 'note\n"ł\nb"\n'.encode()


@pytest.mark.parametrize(("fault", "status"), [(errno.EINVAL, 0), (errno.ENOSPC, 1)])
def test_only_a_closed_pipe_ends_quietly(local, monkeypatch, fault, status):
    def write(*_):
        raise OSError(fault, os.strerror(fault))

    reading, writing = os.pipe()
    with open(reading), open(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        streams.prepare(is_windows=True)
        with monkeypatch.context() as closed:
            closed.setattr(os, "write", write)
            assert command_line._status(["sql", "select 1"]) == status
        sys.stdout.close()
