"""Requests that bring data in, correct them, hand them back, and look at their history."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TextIO

from fishdb.errors import InvalidInputError, Place, unknown
from fishdb.messages import Option, Placeholder, Remedy
from fishdb.requests import value_types as types
from fishdb.requests.base import (
    File,
    MissingOptionError,
    Request,
    StockFilter,
    argument,
    flag,
    message_option,
    option,
    progress_option,
    stock_option,
    table,
)
from fishdb.requests.value_types import CELL, CELLS, TEXT, TEXT_BY_NAME, TEXTS_BY_NAME

if TYPE_CHECKING:
    import pandas as pd

KIND = "The kind of data, such as catch-at-age."
DATASET = "By default 'default', or the only one."
OVERWRITE = "Even a file that is read-only, or was imported and not kept."


def at_option() -> Any:
    return option(
        types.REVISION_OR_DAY,
        "The data as they stood at this revision, or at the end of this day (YYYY-MM-DD, UTC).",
        "REVISION|DAY",
    )


def expect_revision_option(subject: str) -> Any:
    return option(types.REVISION, f"Refuse if {subject} changed since this revision.", "N")


def attributes_option() -> Any:
    help = "An attribute, such as multiplier=1000 or source=TEXT."
    return table(types.VALUE_BY_NAME, help, "NAME=VALUE")


class HowToRead(Request, kw_only=True):
    """The reading options: what the user says about a file."""

    map: Mapping[str, str] = table(
        TEXT_BY_NAME,
        "Which of the file's columns is ours. For lowestoft, KIND=FILE.",
        "COLUMN=HEADER",
    )
    sheet: str | None = option(CELL, "The sheet of a workbook.", "NAME")
    range: str | None = option(CELL, "The one block of a sheet or text file to read.", "A3:K40")
    decimal: str | None = option(
        types.choice("decimal mark", "point", "comma"), "The decimal mark, if in doubt."
    )
    encoding: str | None = option(CELL, "If not UTF-8, UTF-16 or Windows-1252.", "NAME")
    constant: Mapping[str, str] = table(
        TEXT_BY_NAME, "A column that the file lacks.", "COLUMN=VALUE"
    )
    code: Mapping[str, Mapping[str, str]] = table(
        types.CODES_BY_COLUMN, "Translate a code, as in fate:K=harvested.", "COLUMN:THEIRS=OURS"
    )
    unit: Mapping[str, str] = table(
        TEXT_BY_NAME,
        "The file's unit of length or weight, or percent, to convert from.",
        "COLUMN=UNIT",
    )
    value: str | None = option(CELL, "The column that a wide table's cells fill.", "COLUMN")
    where: Mapping[str, Sequence[str]] = table(
        TEXTS_BY_NAME, "Keep only such rows. No VALUE means blank.", "HEADER=VALUE"
    )
    skip: Mapping[str, Sequence[str]] = table(
        TEXTS_BY_NAME, "Leave out such rows. No VALUE means blank.", "HEADER=VALUE"
    )
    split: str | None = option(CELL, "Fill one dataset for each value of this column.", "HEADER")
    sum: Sequence[str] = option(
        CELLS, "Add the rows over this column, such as quarter or sex.", "HEADER", default=()
    )
    ignore: Sequence[str] = option(
        CELLS, "Do not read this column, and keep no copy of the file.", "HEADER", default=()
    )
    day_first: bool | None = flag("The order in dates, if in doubt.", default=None)
    year_first: bool = flag("Dates such as 15/04/18 begin with the year.")
    first_is_release: bool = flag("With one row a capture, a tag's earliest row is its release.")
    first_age: int = option(types.integer(0, 250), "The true first age of an ASAP file.", default=1)
    plus_group: bool = flag(
        "In lowestoft, asap or ss3, the last age is no plus group.", default=True
    )
    progress: Callable[[int, int], None] | None = progress_option()

    def check(self) -> None:
        if self.year_first and self.day_first is not None:
            raise InvalidInputError(
                *("Give only one of ", Remedy(day_first=True), ", ", Remedy(day_first=False)),
                *(" and ", Remedy(year_first=True), "."),
                place=Place(option="year_first"),
            )

    @classmethod
    def with_reading(cls, values: Mapping[str, Any], how_to_read: Mapping[str, Any]) -> Self:
        """Like `of`, for a method that takes the reading options as further keywords."""
        valid = {each.keyword for each in HowToRead.fields()}
        for name in sorted(how_to_read.keys() - valid):
            raise InvalidInputError(unknown("option", name, valid), place=Place(option=name))
        return cls.of({**values, **how_to_read})


class ImportRequest(HowToRead, command="import"):
    kind: str = argument(TEXT, KIND)
    file: "File | pd.DataFrame" = argument(types.PATH_OR_FRAME, "A text file or a workbook.")
    stock: str = stock_option()
    dataset: str | None = option(TEXT, "By default 'default'.", "NAME")
    attributes: Mapping[str, Any] = attributes_option()
    replace: bool = flag("Make the dataset equal to the file.")
    replace_years: bool = flag("Make it equal to the file in the file's years alone.")
    edits: str | None = option(
        types.choice("way with edits", "keep", "overwrite"),
        "What becomes of a correction, where the file brings back the value that edit changed.",
    )
    keep_file: bool | None = flag(
        "Keep a copy of the file in the archive. By default, up to 20 MB.", default=None
    )
    dry_run: bool = flag("Show how the file is read, and write nothing.", is_plan_key=False)
    message: str | None = message_option()

    def check(self) -> None:
        super().check()
        if self.replace and self.replace_years:
            raise InvalidInputError(
                *("Give only one of ", Option("replace"), " and ", Option("replace_years"), "."),
                place=Place(option="replace_years"),
            )


class ExportRequest(Request, command="export"):
    kind: str = argument(TEXT, "A kind of data; or all, lowestoft, estimates, sag or file.")
    stock: str | None = stock_option(is_required=False)
    dataset: Sequence[str] = option(types.TEXTS, DATASET, "NAME", default=())
    at: int | str | None = at_option()
    wide: bool = flag("Years down, ages across.")
    value: str | None = option(TEXT, "The column that fills a wide table.", "COLUMN")
    run: int | str | None = option(types.RUN, "The run, for KIND estimates, sag or file.", "RUN")
    revision: int | None = option(types.REVISION, "The import, for KIND file.", "N")
    output: File | TextIO | None = option(
        types.PATH_OR_STREAM,
        "A .csv or .xlsx file, or for sag an .xml file; by default standard output.",
        "FILE",
        aliases=("--output",),
    )
    overwrite: bool = flag(OVERWRITE)
    elements: Mapping[str, Any] = table(
        types.VALUE_BY_NAME,
        "For KIND sag, an element such as StockCode. Nothing after = leaves it out.",
        "ELEMENT=VALUE",
    )
    retro: int | str | None = option(
        types.RUN, "For KIND sag, the run with Mohn's rho. By default the newest.", "RUN"
    )

    def check(self) -> None:
        revision, run = Option("revision"), Option("run")
        if self.kind == "sag":
            unfit = (self.stock, self.dataset[1:], self.wide, self.value, self.at, self.revision)
            if self.run is None or any(unfit):
                raise (MissingOptionError if self.run is None else InvalidInputError)(
                    "Export sag with ", run, ", and no option that is for a stock's data."
                )
        elif self.elements or self.retro is not None:
            raise InvalidInputError(
                Option("elements"), " and ", Option("retro"), " are for 'export sag'."
            )
        elif self.kind == "file":
            others = (self.stock, self.dataset, self.wide, self.value, self.at)
            if (self.revision is None) == (self.run is None) or any(others):
                raise InvalidInputError(
                    "Export a file with either ", revision, " or ", run, ", alone."
                )
        elif self.revision is not None:
            raise InvalidInputError(
                revision,
                " is for 'export file'. For past data, give ",
                Remedy(at=...),
                ".",
                place=Place(option="revision"),
            )
        elif (is_bare := self.stock is None and self.run is None) or (
            (self.kind == "estimates") == (self.run is None)
        ):
            raise (MissingOptionError if is_bare else InvalidInputError)(
                "Export a kind of data with ", Option("stock"), ", or estimates with ", run, "."
            )

    def folder(self, contents: str) -> File:
        """The output, where it must be a folder. `contents` says what goes into it."""
        if isinstance(self.output, str | os.PathLike):
            return self.output
        remedy = Remedy(output=Placeholder("FOLDER"))
        raise InvalidInputError(
            f"{contents} go into a folder. Give ", remedy, ".", place=Place(option="output")
        )


class OneDataset(Request):
    """The fields that name a dataset."""

    kind: str = argument(TEXT, KIND)
    stock: str = stock_option()
    dataset: str | None = option(TEXT, DATASET, "NAME")


class ReadRequest(OneDataset):
    """What Python's `read` takes. The command line has `export` for that."""

    at: int | str | None = at_option()


class DatasetChangeRequest(OneDataset):
    """The fields of every correction to one dataset."""

    message: str | None = message_option()
    expect_revision: int | None = expect_revision_option("the dataset has")


class EditRequest(DatasetChangeRequest, command="edit", kw_only=True):
    where: Mapping[str, Any] | None = option(types.VALUE_BY_NAME, "Picks the row.", "COLUMN=VALUE")
    values: Mapping[str, Any] = table(
        types.VALUE_BY_NAME, "The new value. Nothing after = clears it.", "COLUMN=VALUE"
    )
    add: bool = flag("Add a row, with its key and values in --set.")
    delete: bool = flag("Remove the row.")
    every: bool = flag("Allow --where to pick several rows.")
    expect_revision: int | None = expect_revision_option("the rows, or their units, have")

    def check(self) -> None:
        if self.add:
            if self.where or self.delete or self.every or not self.values:
                raise MissingOptionError(
                    *("With ", Option("add"), ", give the new row's key and values in "),
                    *(Option("values"), " alone."),
                )
        elif self.where is None:
            raise MissingOptionError(
                "Say which row with ", Option("where"), ", or give ", Option("add"), "."
            )
        elif bool(self.values) == self.delete:
            raise MissingOptionError(
                "Give either ", Option("values"), " or ", Option("delete"), "."
            )


class SetDatasetRequest(DatasetChangeRequest, command="dataset set"):
    attributes: Mapping[str, Any] = attributes_option()


class RenameDatasetRequest(DatasetChangeRequest, command="dataset rename", kw_only=True):
    new_name: str = argument(TEXT, "The dataset's new name.")


class RetireDatasetRequest(DatasetChangeRequest, command="dataset retire"):
    pass


class ListDatasetsRequest(StockFilter, command="datasets"):
    kind: str | None = option(TEXT, "Only this kind.")


class LogRequest(StockFilter, command="log"):
    pass


class ChangesRequest(Request, command="changes"):
    revision: int = argument(types.REVISION, "The revision's number.")


class RevertRequest(ChangesRequest, command="revert"):
    message: str | None = message_option()
    expect_revision: int | None = expect_revision_option("its datasets have")


class CheckRequest(StockFilter, command="check"):
    pass
