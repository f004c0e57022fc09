"""Commands on stocks."""

from typing import Any

import click

from fishdb.cli import options
from fishdb.cli.options import open_archive
from fishdb.cli.output import print_rows, say

details = options.together(
    click.option("--name", help="Its full name."),
    click.option("--species", help="Its species."),
    click.option("--region", help="Where it lives."),
    click.option("--notes", help="Anything else."),
)
anyway = click.option(
    "--anyway",
    is_flag=True,
    help="Though the code differs only in case from another, or a renamed stock had it.",
)


@click.group()
def stock() -> None:
    """Add, list, edit, rename and retire stocks.

    \b
    Example: fishdb stock add cod
    """


@stock.command()
@click.argument("code")
@details
@anyway
def add(code: str, **given: Any) -> None:
    """Add a stock. CODE is its short name, with no / or @.

    \b
    Example: fishdb stock add cod --name "North Sea cod" --species "Gadus morhua"
    """
    open_archive().add_stock(code, **given)
    say(f"Added the stock {code}")


@stock.command("list")
@click.option("--retired", is_flag=True, help="Retired stocks too.")
@options.form
def list_stocks(retired: bool, form: str) -> None:
    """List the stocks.

    \b
    Example: fishdb stock list
    """
    shown = ("stock", "name", "species", "region", "notes", *["is_active"] * retired)
    print_rows(
        open_archive().stocks(retired=retired),
        form,
        shown,
        "There are no stocks. Add one with 'fishdb stock add CODE'.",
    )


@stock.command()
@click.argument("code")
@details
def edit(code: str, **given: str | None) -> None:
    """Change a stock's details. An empty text clears one.

    \b
    Example: fishdb stock edit cod --region "ICES 4"
    """
    if all(text is None for text in given.values()):
        raise click.UsageError("Give --name, --species, --region or --notes.")
    open_archive().edit_stock(code, **given)
    say(f"Changed the stock {code}")


@stock.command()
@click.argument("code")
@click.argument("new_code")
@anyway
def rename(code: str, new_code: str, anyway: bool) -> None:
    """Change a stock's code. Its data and runs follow.

    \b
    Example: fishdb stock rename cod cod-north-sea
    """
    open_archive().rename_stock(code, new_code, anyway=anyway)
    say(f"Renamed {code} to {new_code}")


@stock.command()
@click.argument("code")
@options.message
def retire(code: str, message: str | None) -> None:
    """Hide a stock from lists, status and refresh. Nothing of it is lost.

    \b
    Example: fishdb stock retire cod -m "Split into two stocks"
    """
    open_archive().retire_stock(code, message=message)
    say(f"Retired the stock {code}")


@stock.command()
@click.argument("code")
@options.message
def restore(code: str, message: str | None) -> None:
    """Bring a retired stock back.

    \b
    Example: fishdb stock restore cod
    """
    open_archive().restore_stock(code, message=message)
    say(f"Restored the stock {code}")


@stock.command()
@options.only_stock
@options.form
def status(stock: str | None, form: str) -> None:
    """Set each stock's newest accepted assessment against its reference points.

    \b
    Example: fishdb stock status --stock cod
    """
    shown = (
        "stock",
        "dataset",
        "run_id",
        "year",
        "quantity",
        "value",
        "reference",
        "reference_value",
        "reference_unit",
        "ratio",
        "why_no_ratio",
    )
    empty = (
        "Nothing to compare. A stock needs reference-points, and a run that is marked accepted "
        "and estimates their quantities."
    )
    print_rows(open_archive().stock_status(stock=stock), form, shown, empty)


@stock.command()
@options.only_stock
@options.form
def log(stock: str | None, form: str) -> None:
    """List who added, edited, renamed, retired or purged what, newest first.

    \b
    Example: fishdb stock log --stock cod
    """
    rows = open_archive().stock_changes(stock=stock)
    print_rows(rows, form, rows.columns[1:], "There are no stocks.")
