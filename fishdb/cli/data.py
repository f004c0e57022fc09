"""Commands that bring data in, correct them, and hand them back."""

import sys
from typing import TYPE_CHECKING, Any

import click

from fishdb import spellings
from fishdb.cli import options
from fishdb.cli.options import open_archive, repeated
from fishdb.cli.output import note, print_rows, print_table, progress_bar, say

if TYPE_CHECKING:
    from fishdb.archive import Change

COUNTS = ("added", "revised", "retired", "unchanged", "missing")


class ListsKinds(click.Command):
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


def print_change(change: "Change", form: str = "table") -> None:
    for text in change.notes:
        note(text)
    for text in change.warnings:
        note(f"Warning: {text}")
    if form != "table":
        print_rows(change.as_rows(), form)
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


@click.command("import", cls=ListsKinds)
@click.argument("kind")
@click.argument("file")
@options.stock
@click.option("--dataset", metavar="NAME", help="By default 'default'.")
@options.attributes
@options.every_reading
@click.option("--day-first/--month-first", default=None, help="The order in dates, if in doubt.")
@click.option("--year-first", is_flag=True, help="Dates such as 15/04/18 begin with the year.")
@click.option(
    "--first-age", type=click.IntRange(0, 250), help="The true first age of an ASAP file."
)
@click.option(
    "--no-plus-group",
    is_flag=True,
    help="In lowestoft, asap or ss3, the last age is no plus group.",
)
@click.option("--replace", is_flag=True, help="Make the dataset equal to the file.")
@click.option(
    "--keep-file/--no-keep-file",
    default=None,
    help="Keep a copy of the file in the archive. By default, up to 20 MB.",
)
@click.option("--dry-run", is_flag=True, help="Show how the file is read, and write nothing.")
@options.message
@options.form
def import_file(kind: str, file: str, no_plus_group: bool, form: str, **given: Any) -> None:
    """Import a table, a tag file or a whole stock, as one revision.

    FILE is text or a workbook; - is standard input. A table is long, with the columns below, or
    wide, with years down and ages across. Write 4+ for a plus group. KIND may also be lowestoft,
    asap or ss3; or all, for a workbook from export all.

    \b
    Example: fishdb import catch-at-age catch.xlsx --stock cod --attr multiplier=1000
    """
    with progress_bar("Importing") as progress:
        change = open_archive().import_file(
            kind, file, plus_group=not no_plus_group, progress=progress, **given
        )
    print_change(change, form)


@click.command()
@click.argument("kind")
@click.option("--stock", metavar="CODE", help="The stock.")
@click.option(
    "--dataset", multiple=True, metavar="NAME", help="By default 'default', or the only one."
)
@options.at
@click.option("--wide", is_flag=True, help="Years down, ages across.")
@click.option("--value", metavar="COLUMN", help="The column that fills a wide table.")
@click.option("--run", metavar="RUN", help="The run, for KIND estimates or file.")
@click.option(
    "--revision", type=click.IntRange(1, 2**31 - 1), metavar="N", help="The import, for KIND file."
)
@click.option(
    "-o", "--output", metavar="FILE", help="A .csv or .xlsx file; by default standard output."
)
@options.overwrite
def export(kind: str, output: str | None, **given: Any) -> None:
    """Write a dataset in a form that import reads back unchanged.

    KIND may also be all, for a stock's datasets in one workbook; lowestoft, for a folder of
    files that SAM and FLR read; estimates, with --run; or file, for the original files of a
    --revision or --run, in the folder that -o names.

    \b
    Example: fishdb export catch-at-age --stock cod --wide -o catch.xlsx
    """
    if kind != "file" and given["stock"] is None and given["run"] is None:
        raise click.UsageError("Missing option '--stock', or '--run' for estimates.")
    done = open_archive().export(kind, sys.stdout if output in (None, "-") else output, **given)
    for text in done.warnings:
        note(f"Warning: {text}")
    for text in done.notes:
        note(text)
    for path in done.files:
        note(f"Wrote {path}")


@click.command()
@click.argument("kind")
@options.stock
@options.dataset
@repeated("--where", "where", "COLUMN=VALUE", spellings.table, "Picks the row.", required=True)
@repeated(
    "--set", "values", "COLUMN=VALUE", spellings.table, "The new value. Nothing after = clears it."
)
@click.option("--delete", is_flag=True, help="Remove the row.")
@click.option("--all", "every", is_flag=True, help="Allow --where to pick several rows.")
@options.message
def edit(kind: str, **given: Any) -> None:
    """Correct a cell or a tag record, as one revision.

    \b
    Example: fishdb edit catch-at-age --stock cod --where year=2010 --where age=3 --set number=5120
    """
    if bool(given["values"]) == given["delete"]:
        raise click.UsageError("Give either --set or --delete.")
    print_change(open_archive().edit(kind, **given))


@click.command()
@options.only_stock
@click.option("--kind", help="Only this kind.")
@options.form
def datasets(form: str, **filters: str | None) -> None:
    """List the datasets.

    \b
    Example: fishdb datasets --stock cod
    """
    rows = open_archive().datasets(**filters)
    shown = [name for name in rows.columns if name not in ("source", "notes", "sha256")]
    print_rows(rows, form, shown, "There are no datasets.")


@click.group()
def dataset() -> None:
    """Set a dataset's attributes, rename it, or retire it.

    \b
    Example: fishdb dataset set catch-at-age --stock cod --attr component=total
    """


one_dataset = options.together(
    click.argument("kind"), options.stock, options.dataset, options.message
)


@dataset.command("set")
@one_dataset
@options.attributes
def set_dataset(kind: str, attributes: dict[str, str], **given: Any) -> None:
    """Change attributes, as one revision. Nothing after = clears one.

    \b
    Example: fishdb dataset set catch-at-age --stock cod --attr multiplier=1000
    """
    if not attributes:
        raise click.UsageError("Missing option '--attr'.")
    print_change(open_archive().set_dataset(kind, attributes, **given))


@dataset.command()
@one_dataset
@click.argument("new_name")
def rename(kind: str, new_name: str, **given: Any) -> None:
    """Rename a dataset. Its runs follow.

    \b
    Example: fishdb dataset rename catch-at-age --stock cod --dataset default landings
    """
    print_change(open_archive().rename_dataset(kind, new_name, **given))


@dataset.command()
@one_dataset
def retire(kind: str, **given: Any) -> None:
    """Take a dataset out of use. Its history stays, and revert brings it back.

    \b
    Example: fishdb dataset retire index --stock cod --dataset old-survey
    """
    print_change(open_archive().retire_dataset(kind, **given))


COMMANDS = [import_file, export, edit, datasets, dataset]
