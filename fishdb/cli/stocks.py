"""Commands on stocks."""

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


@click.group()
def stock() -> None:
    """Add, list, edit and rename stocks.

    \b
    Example: fishdb stock add cod
    """


@stock.command()
@click.argument("code")
@details
def add(code: str, **given: str | None) -> None:
    """Add a stock. CODE is its short name, with no / or @.

    \b
    Example: fishdb stock add cod --name "North Sea cod" --species "Gadus morhua"
    """
    open_archive().add_stock(code, **given)
    say(f"Added the stock {code}")


@stock.command("list")
@options.form
def list_stocks(form: str) -> None:
    """List the stocks.

    \b
    Example: fishdb stock list
    """
    shown = ("stock", "name", "species", "region", "notes")
    print_rows(
        open_archive().stocks(),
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
def rename(code: str, new_code: str) -> None:
    """Change a stock's code. Its data and runs follow.

    \b
    Example: fishdb stock rename cod cod-north-sea
    """
    open_archive().rename_stock(code, new_code)
    say(f"Renamed {code} to {new_code}")
