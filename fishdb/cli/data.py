"""Commands that bring data in, correct them, and hand them back."""

from typing import TYPE_CHECKING

import click

from fishdb.cli.options import RequestCommand, command, format_option, open_archive
from fishdb.cli.output import note, print_notes, print_rows, print_table, progress_bar, say
from fishdb.requests import data as requests

if TYPE_CHECKING:
    from fishdb.archive import Change

COUNTS = ("added", "revised", "retired", "unchanged", "missing")


class ImportCommand(RequestCommand):
    """A command whose help ends with the kinds of data."""

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from fishdb.kinds import KINDS

        with formatter.section("Kinds, and their columns (? if optional)"):
            formatter.write_dl(
                (
                    kind.name,
                    ", ".join(
                        c.name + "?" * c.is_optional for c in kind.columns if c.default is None
                    ),
                )
                for kind in KINDS.values()
            )


def print_change(change: "Change", output_format: str = "table") -> None:
    """Print what an import or a correction did, with its notes and warnings."""
    print_notes(change.notes)
    print_notes(change.warnings, "Warning: ")
    if output_format != "table":
        print_rows(change.as_rows(), output_format)
        return
    if change.is_dry_run and change.preview is not None:
        rows = change.preview.reset_index().astype(object)
        cells = [
            [str(cell).removesuffix(" 00:00:00") if hasattr(cell, "date") else cell for cell in row]
            for row in rows.where(rows.notna(), None).to_numpy()
        ]
        print_table(list(rows.columns), cells)
    for each in change.datasets:
        counts = [
            f"{getattr(each, name):,} {name}"
            for name in COUNTS
            if name in COUNTS[:3] or getattr(each, name)
        ]
        settings = [
            f"{k} set" if k in ("source", "notes") else f"{k}={'' if v is None else v}"
            for k, v in each.attributes.items()
        ]
        say(f"{each.stock} {each.kind} '{each.dataset}': {', '.join(counts + settings)}")
    if change.is_dry_run:
        say("A dry run: nothing was written.")
    else:
        say(
            f"Revision {change.revision}"
            if change.revision
            else "Nothing changed, so there is no new revision."
        )


@command(requests.ImportRequest, cls=ImportCommand)
@format_option
def import_file(request: requests.ImportRequest, output_format: str) -> None:
    """Import a table, a tag file or a whole stock, as one revision.

    FILE is text or a workbook; - is standard input. A table is long, with the columns below, or
    wide, with years down and ages across. Write 4+ for a plus group. KIND may also be lowestoft,
    asap or ss3; or all, for a workbook from export all.

    \b
    Example: fishdb import catch-at-age catch.xlsx --stock cod --attr multiplier=1000
    """
    with progress_bar("Importing") as progress:
        change = open_archive().import_file(**request.keywords(), progress=progress)
    print_change(change, output_format)


@command(requests.ExportRequest)
def export(request: requests.ExportRequest) -> None:
    """Write a dataset in a form that import reads back unchanged.

    KIND may also be all, for a stock's datasets in one workbook; lowestoft, for a folder of
    files that SAM and FLR read; estimates, with --run; or file, for the original files of a
    --revision or --run, in the folder that -o names.

    KIND sag writes an assessment --run as the XML of the ICES Standard Graphs, with the stock's
    reference points and Mohn's rho. It was not tried against ICES's own service.

    \b
    Example: fishdb export catch-at-age --stock cod --wide -o catch.xlsx
    """
    output = None if request.output == "-" else request.output
    done = open_archive().export(**request.keywords(output=output))
    print_notes(done.warnings, "Warning: ")
    print_notes(done.notes)
    for path in done.files:
        note(f"Wrote {path}")


@command(requests.EditRequest)
def edit(request: requests.EditRequest) -> None:
    """Correct, add or delete a row, as one revision.

    Numbers are in the dataset's own unit and multiplier, as export writes them.

    \b
    Example: fishdb edit catch-at-age --stock cod --where year=2010 --where age=3 --set number=5120
    """
    print_change(open_archive().edit(**request.keywords()))


@command(requests.ListDatasetsRequest)
@format_option
def datasets(request: requests.ListDatasetsRequest, output_format: str) -> None:
    """List the datasets.

    \b
    Example: fishdb datasets --stock cod
    """
    rows = open_archive().datasets(**request.keywords())
    shown = [name for name in rows.columns if name not in ("source", "notes", "sha256")]
    print_rows(rows, output_format, shown, "There are no datasets.")


@click.group()
def dataset() -> None:
    """Set a dataset's attributes, rename it, or retire it.

    \b
    Example: fishdb dataset set catch-at-age --stock cod --attr component=total
    """


@command(requests.SetDatasetRequest, dataset)
def set_dataset(request: requests.SetDatasetRequest) -> None:
    """Change attributes, as one revision. Nothing after = clears one.

    \b
    Example: fishdb dataset set catch-at-age --stock cod --attr multiplier=1000
    """
    if not request.attributes:
        raise click.UsageError("Missing option '--attr'.")
    print_change(open_archive().set_dataset(**request.keywords()))


@command(requests.RenameDatasetRequest, dataset)
def rename(request: requests.RenameDatasetRequest) -> None:
    """Rename a dataset. Its runs follow.

    \b
    Example: fishdb dataset rename catch-at-age --stock cod --dataset default landings
    """
    print_change(open_archive().rename_dataset(**request.keywords()))


@command(requests.RetireDatasetRequest, dataset)
def retire(request: requests.RetireDatasetRequest) -> None:
    """Take a dataset out of use. Its history stays, and revert brings it back.

    \b
    Example: fishdb dataset retire index --stock cod --dataset old-survey
    """
    print_change(open_archive().retire_dataset(**request.keywords()))


COMMANDS = [import_file, export, edit, datasets, dataset]
