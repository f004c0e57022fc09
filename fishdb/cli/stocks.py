"""Commands on stocks."""

import click

from fishdb.cli.options import command, format_option, open_archive
from fishdb.cli.output import cell_text, note, print_rows, say
from fishdb.kinds import verdicts
from fishdb.requests import stocks as requests


@click.group()
def stock() -> None:
    """Add, list, edit, rename and retire stocks.

    \b
    Example: fishdb stock add cod
    """


@command(requests.AddStockRequest, stock)
def add(request: requests.AddStockRequest) -> None:
    """Add a stock. CODE is its short name, with no / or @.

    \b
    Example: fishdb stock add cod --name "North Sea cod" --species "Gadus morhua"
    """
    open_archive().add_stock(**request.keywords())
    say(f"Added the stock {request.code}")


@command(requests.ListStocksRequest, stock)
@format_option
def list_stocks(request: requests.ListStocksRequest, output_format: str) -> None:
    """List the stocks.

    \b
    Example: fishdb stock list
    """
    shown = ("stock", "name", "species", "region", "notes", *["is_active"] * request.retired)
    print_rows(
        open_archive().stocks(**request.keywords()),
        output_format,
        shown,
        "There are no stocks. Add one with 'fishdb stock add CODE'.",
    )


@command(requests.EditStockRequest, stock)
def edit(request: requests.EditStockRequest) -> None:
    """Change a stock's details. An empty text clears one.

    \b
    Example: fishdb stock edit cod --region "ICES 4"
    """
    if not request.details:
        raise click.UsageError("Give --name, --species, --region or --notes.")
    open_archive().edit_stock(**request.keywords())
    say(f"Changed the stock {request.code}")


@command(requests.RenameStockRequest, stock)
def rename(request: requests.RenameStockRequest) -> None:
    """Change a stock's code. Its data and runs follow.

    \b
    Example: fishdb stock rename cod cod-north-sea
    """
    open_archive().rename_stock(**request.keywords())
    say(f"Renamed {request.code} to {request.new_code}")


@command(requests.RetireStockRequest, stock)
def retire(request: requests.RetireStockRequest) -> None:
    """Hide a stock from lists, status and refresh. Nothing of it is lost.

    \b
    Example: fishdb stock retire cod -m "Split into two stocks"
    """
    open_archive().retire_stock(**request.keywords())
    say(f"Retired the stock {request.code}")


@command(requests.RestoreStockRequest, stock)
def restore(request: requests.RestoreStockRequest) -> None:
    """Bring a retired stock back.

    \b
    Example: fishdb stock restore cod
    """
    open_archive().restore_stock(**request.keywords())
    say(f"Restored the stock {request.code}")


@command(requests.StockStatusRequest, stock)
@format_option
def status(request: requests.StockStatusRequest, output_format: str) -> None:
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
        "verdict",
        "why_no_ratio",
    )
    empty = (
        "Nothing to compare. A stock needs a run that is marked accepted, and either "
        "reference-points or that run's own benchmarks."
    )
    archive = open_archive()
    rows = archive.stock_status(**request.keywords())
    print_rows(rows, output_format, shown, empty)
    if output_format == "table":
        for code, verdict in verdicts.by_stock(rows.dicts()).items():
            say(f"\n{cell_text(f'{code}: {verdict}')}")
    for run_id in dict.fromkeys(row["run_id"] for row in rows.dicts() if row["run_id"]):
        run = archive.get_run(run_id)
        if reasons := [*run.codes("warning"), *["its data have changed since"] * run.is_stale]:
            note(
                f"Warning: This status rests on run {run_id} ({run.reference}), which should not "
                f"be trusted yet: {', '.join(reasons)}. See 'fishdb show {run_id}'."
            )


@command(requests.StockLogRequest, stock)
@format_option
def log(request: requests.StockLogRequest, output_format: str) -> None:
    """List who added, edited, renamed, retired or purged what, newest first.

    \b
    Example: fishdb stock log --stock cod
    """
    rows = open_archive().stock_changes(**request.keywords())
    print_rows(rows, output_format, rows.columns[1:], "There are no stocks.")
