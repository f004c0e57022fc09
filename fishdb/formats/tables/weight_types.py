"""Reads whether a table's weights are of whole or gutted fish, and keeps the two apart."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, counted, listed
from fishdb.formats.cells.cell_notes import code_remedy
from fishdb.formats.tables.annotations import texts_in
from fishdb.formats.tables.header_units import UnitColumn
from fishdb.formats.tables.table_cells import TableCells
from fishdb.kinds import TYPE_ATTRIBUTES
from fishdb.messages import Option, Placeholder, WarningMessage

ATTRIBUTE = TYPE_ATTRIBUTES["weight"].name
WORDS = {
    **dict.fromkeys(["whole", "live", "round", "ungutted", "ww"], "whole"),
    **dict.fromkeys(["gutted", "eviscerated", "gw"], "gutted"),
}
TYPE_WORD = re.compile(
    r"(?i)(?<![a-z])(?<!not )(?:(gutted|ungutted|eviscerated|gw|ww)(?![a-z])"
    # These words have other uses, as in 'whole stock', 'live releases' and 'all year round'.
    r"|(?<!year.)(whole|live|round)"
    r"(?=[ _.-]?(?:weights?|wt|mass|kg|lbs?|t|tonnes)(?![a-z])|[^a-z]*$| ?[()\],]))"
)
CONVERSION = re.compile(r"(\d+\.?\d*|\.\d+) ?[*×] ?([A-Za-z]+)")


def type_in(*texts: str) -> str:
    """The type of weight that some texts name. It is empty if they name none, or both."""
    found = {WORDS["".join(groups).lower()] for text in texts for groups in TYPE_WORD.findall(text)}
    return found.pop() if len(found) == 1 else ""


def with_types(
    frame: pd.DataFrame, cells: TableCells, spread: list[int], unit_column: UnitColumn | None
) -> pd.DataFrame:
    """The rows with their weight's type: from their own row, or else their header or title."""
    table, layout = cells.table, cells.table.layout
    weight = next((name for name in cells.kind.names_in("weight") if name in frame), None)
    if weight is None or TYPE_ATTRIBUTES["weight"] not in cells.kind.attributes:
        return frame
    places = spread if layout.value == weight else [layout.places.get(weight, -1)]
    above = [table.headers, *texts_in(cells.annotations, "units")]
    titles = [text for row in texts_in(cells.annotations, "title") for text in row]
    corner = [table.headers[at] for at in layout.places.values() if layout.across]
    general = type_in(*corner, *titles) or type_in(table.grid.sheet or "")
    by_place = [type_in(*(row[at] for row in above if 0 <= at < len(row))) for at in places]
    types = np.resize(np.array([own or general for own in by_place], object), len(frame))
    for at in range(len(table.headers)):
        if (unit_column and at == unit_column.at) or _holds_types(cells, at):
            by_text = {text: type_in(text) for text in set(cells.texts[:, at])}
            own = np.array([by_text[text] for text in cells.texts[frame["row"], at]], object)
            types = np.where(own != "", own, types)
    return frame.assign(**{ATTRIBUTE: types})


def _holds_types(cells: TableCells, at: int) -> bool:
    """Whether a column says nothing but the type. A column of fates may say 'live' as well."""
    texts = set(cells.texts[:, at]) - {""}
    if not all(len(text.split()) < 3 and type_in(text) for text in texts):
        return False
    return "gutted" in map(type_in, texts) or "weight" in cells.table.headers[at].lower()


def of_one_type(
    rows: pd.DataFrame, cells: TableCells, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """A dataset's rows with weights of one type, and the attribute that states it."""
    if ATTRIBUTE not in rows:
        return rows, {}
    types, rows = rows[ATTRIBUTE].to_numpy(object, copy=True), rows.drop(columns=ATTRIBUTE)
    types[rows[cells.kind.names_in("weight")].isna().all(axis=1)] = None
    if conversion := stated_conversion(cells.table.options.code.get("weight", {})):
        target, factor, source = conversion
        # A file that names no type is of the one that the user converts from.
        is_source = types == (source if any(types) else "")
        for name in cells.kind.names_in("weight"):
            converted = [float(f"{value * factor:.12g}") for value in rows[name]]
            rows[name] = np.where(is_source, converted, rows[name])
        types[is_source] = target
        count = counted(int(is_source.sum()), f"{source} weight")
        notes.append(f"Converted {count} to {target}, times {factor:g}.")
    if not any(types):
        return rows, {}
    first, *others = sorted(set(filter(None, types)))
    if others:
        line, other_line = (rows.index[types == each][0] for each in (first, others[0]))
        raise cells.table.problems.at(
            line,
            f"this weight is {first}, but that on line {other_line} is {others[0]}. Import them as "
            f"two datasets, or say how many times heavier a {others[0]} fish is, with ",
            code_remedy("weight", others[0], Placeholder(f"FACTOR*{first}")),
            ".",
        )
    if len(unsaid := rows.index[types == ""].unique()):
        # By custom, a weight that says nothing is whole.
        text = f"Weights of no stated type were taken as {first}: line {listed(unsaid)}."
        notes.append(text if first == "whole" else WarningMessage(text))
    return rows, {ATTRIBUTE: first}


def stated_conversion(codes: Mapping[str, str]) -> tuple[str, float, str] | None:
    """Among the codes of weights, one such as whole=1.18*gutted, as its three parts."""
    stated = [(WORDS[word.lower()], text) for word, text in codes.items() if word.lower() in WORDS]
    if not stated:
        return None
    target, text = stated[0]
    match = CONVERSION.fullmatch(text) if len(stated) == 1 else None
    if match and (source := WORDS.get(match[2].lower(), target)) != target and float(match[1]):
        return target, float(match[1]), source
    raise InvalidInputError(
        Option("code"),
        " takes one conversion between whole and gutted weight, with your own number, as in ",
        code_remedy("weight", "whole", "1.18*gutted"),
        ".",
    )
