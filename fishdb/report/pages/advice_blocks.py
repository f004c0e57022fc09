"""What leads a page of advice: the advised catch in a sentence, and the declared tables."""

from dataclasses import replace

from fishdb import advice_tables
from fishdb.report.pages.blocks import Block, Table, Text
from fishdb.report.shown_run import ShownRun
from fishdb.rounding import rounded


def _advice(run: ShownRun) -> list[Block]:
    """The sentence that gives the advised catch, if the run has one with its F."""
    catches, rates = run.yearly("advised_catch"), run.yearly("advised_f")
    if catches.empty or rates.empty:
        return []
    measure, factor = run.readable(run.record.measure("advised_catch"))
    catch = rounded(catches["value"].iloc[0] * factor, measure, by_ices_rule=True)
    f = rounded(rates["value"].iloc[0], run.record.measure("advised_f"), by_ices_rule=True)
    amount = f"{catch} {measure}" if measure.unit else measure.after(catch)
    return [Text(f"The advice for {rates['year'].iloc[0]} is a catch of {amount}, at an F of {f}.")]


def blocks(run: ShownRun) -> list[Block]:
    """None for a run whose estimator declares no table."""
    tables: list[Block] = []
    for each in advice_tables.tables_of(run.connection, run.record):
        shown, declared = each.for_reading(run.readable), each.declared
        table = Table.of(declared.caption, shown.dicts(), shown.columns, declared.is_detail)
        tables.append(replace(table, whole=each.in_full()))
    return [*_advice(run), *tables] if tables else []
