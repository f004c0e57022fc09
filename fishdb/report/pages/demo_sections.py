"""What the demo's report has beyond any archive's: its comparisons, and queries to try."""

from collections.abc import Sequence

from fishdb.report.pages.blocks import Block, Code, Section, Table, Text
from fishdb.store.engine.query_rows import Rows


def demo_sections(
    comparisons: Sequence[tuple[str, str, Rows]], queries: Sequence[str]
) -> list[Section]:
    parts = [
        Section(title, f"comparison-{number}", [Text(text), Table("", rows.columns, [*rows.rows])])
        for number, (title, text, rows) in enumerate(comparisons, 1)
    ]
    asking: list[Block] = [Text("Give one to 'fishdb sql', or to the SQL page of 'fishdb serve'.")]
    return [
        Section("Beside the papers and the simulated truth", "comparisons", sections=parts),
        Section("Queries to try", "queries", [*asking, *map(Code, queries)]),
    ]
