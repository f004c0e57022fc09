"""Requests on an archive as a whole."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from fishdb.requests import value_types as types
from fishdb.requests.base import (
    File,
    Request,
    argument,
    flag,
    message_option,
    option,
    progress_option,
    stock_option,
    table,
)
from fishdb.requests.data import OVERWRITE
from fishdb.requests.value_types import PATH, TEXT


class ArchiveRequest(Request):
    """Which archive, and who works on it. The command line has these before the command's name."""

    db: File | None = option(PATH, "A path or a PostgreSQL URL.", is_python_only=True)
    author: str | None = option(TEXT, "Who makes the changes.", is_python_only=True)


class InitRequest(ArchiveRequest, command="init"):
    seed: bool = flag("With the demo's data, and no runs.")


class UpgradeRequest(ArchiveRequest, command="upgrade"):
    pass


class DemoRequest(ArchiveRequest, command="demo"):
    progress: Callable[[int, int], None] | None = progress_option()


class SqlRequest(Request, command="sql"):
    query: str = argument(types.QUERY, "One read-only query.")
    parameters: Mapping[str, Any] = table(
        types.PARAMETERS, "The value of :NAME in the query.", "NAME=VALUE", flag_keyword="param"
    )


class ReportRequest(Request, command="report"):
    output: File = option(
        PATH, "The file to write.", "FILE.html", is_required=True, aliases=("--output",)
    )
    runs: Sequence[int | str] = argument(
        types.RUNS, "The runs to report on.", "[RUN]...", default=()
    )
    batch: int | None = option(types.BATCH, "All the runs of a sweep.", "ID")
    figures: File | None = option(PATH, "Also write each figure into this folder.", "DIR")
    figure_format: str = option(
        types.choice("figure format", "png", "svg", "pdf"), "For --figures.", default="png"
    )
    overwrite: bool = flag(OVERWRITE)


class ServeRequest(Request, command="serve"):
    port: int = option(types.integer(0, 65535), "With 0, any that is free.", "N", default=8765)
    browser: bool = flag("Only print the address.", default=True)


class OpenRequest(ServeRequest, ArchiveRequest, command="open"):
    file: File | None = argument(PATH, "The archive, which need not exist yet.", default=None)


class BackupRequest(Request, command="backup"):
    file: File = argument(PATH, "The SQLite file to write.")


class CopyRequest(Request, command="copy"):
    db: File = argument(PATH, "The empty database to fill.", "URL")
    stock: Sequence[str] | None = option(types.TEXTS, "Only this stock. May be repeated.", "CODE")


class PurgeRequest(Request, command="purge"):
    stock: str = stock_option()
    column: str = option(TEXT, "Its header, as it stands in extra.", "NAME", is_required=True)
    message: str = message_option(is_required=True)
    dataset: str | None = option(TEXT, "By default all of the stock's tags and samples.", "NAME")
    dry_run: bool = flag("Say what would be erased, and erase nothing.", is_python_only=True)
