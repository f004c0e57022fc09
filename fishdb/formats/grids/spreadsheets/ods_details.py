"""Finds in an .ods file what the library that reads its values leaves out."""

import re
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from fishdb.formats import limits
from fishdb.formats.grids.cell_range import CellRange
from fishdb.formats.grids.footnote_marks import with_raised
from fishdb.formats.grids.spreadsheets.sheet_details import (
    FEWEST_DECIMALS,
    CellStyle,
    Decimals,
    Format,
    SheetDetails,
)

CONTENT = "content.xml"
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
RAISED_POSITION = re.compile(r"super|[1-9]")


def read(archive: ZipFile, names: Collection[str]) -> dict[str, SheetDetails]:
    """The details of each named sheet."""
    found: dict[str, SheetDetails] = {}
    details, line, column, from_1904 = SheetDetails(), 1, 0, False
    raised_styles: set[str] = set()
    with archive.open(CONTENT) as stream:
        for _, element in iterparse(stream):
            tag = element.tag.removeprefix(TABLE)
            is_hidden = element.get(f"{TABLE}visibility", "visible") != "visible"
            if tag == "null-date":
                from_1904 = element.get(f"{TABLE}date-value", "").startswith("1904")
            elif tag == f"{STYLE}style":
                if any(RAISED_POSITION.match(e.get(f"{STYLE}text-position", "")) for e in element):
                    raised_styles.add(element.get(f"{STYLE}name", ""))
            elif tag == "table-column":
                columns = range(column, column + _count(element, "columns-repeated"))
                details.hidden_columns += [columns] * is_hidden
                column = columns.stop
            elif tag == "table-row":
                lines = range(line, line + _count(element, "rows-repeated"))
                details.hidden_lines += [lines] * is_hidden
                _read_row(element, lines, details, raised_styles)
                line = lines.stop
                element.clear()
            elif tag == "table":
                details.counts_from_1904 = from_1904
                if (name := element.get(f"{TABLE}name", "")) in names:
                    found[name] = details
                details, line, column = SheetDetails(), 1, 0
                element.clear()
    return found


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{TABLE}number-{what}", 1))


def _format(type_: str | None, text: str) -> Format | None:
    if type_ == "percentage":
        return CellStyle.PERCENT
    if type_ == "float" and re.fullmatch("0[0-9]{1,29}", text):
        return len(text)
    if type_ == "float" and re.fullmatch(r"[0-9]+\+", text):
        return CellStyle.PLUS
    fraction = re.fullmatch("[0-9]+[.,]([0-9]{1,29}0)", text) if type_ == "float" else None
    if fraction and len(fraction[1]) >= FEWEST_DECIMALS:
        return Decimals(len(fraction[1]))
    return CellStyle.EXPONENT if type_ == "float" and "E+" in text else None


def _runs(element: Element, styles: set[str], is_raised: bool) -> Iterator[tuple[str, bool]]:
    """The parts of a paragraph's text, and whether each has one of the raised styles."""
    is_raised = is_raised or element.get(f"{TEXT}style-name") in styles
    yield " " if element.tag == f"{TEXT}s" else element.text or "", is_raised
    for child in element:
        yield from _runs(child, styles, is_raised)
        yield child.tail or "", is_raised


def _read_row(row: Element, lines: range, details: SheetDetails, raised_styles: set[str]) -> None:
    end = 0
    for cell in row:
        start, end = end, end + _count(cell, "columns-repeated")
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down > 1 or across > 1:
            top = lines.start
            details.merged.append(CellRange(top, start, top + down - 1, start + across - 1))
        type_, text = cell.get(f"{OFFICE}value-type"), "".join(cell.itertext())
        is_formula, shown = f"{TABLE}formula" in cell.attrib, _format(type_, text)
        paragraphs = cell.findall(f"{TEXT}p") if raised_styles and type_ == "string" else []
        runs = [run for p in paragraphs for run in [("\n", False), *_runs(p, raised_styles, False)]]
        has_raised = any(is_raised for _, is_raised in runs)
        if len(lines) * (end - start) > limits.CELLS_IN_MEMORY:
            continue
        for column in range(start, end) if shown or is_formula or has_raised else ():
            if has_raised:
                details.raised |= {(line, column): with_raised(runs[1:]) for line in lines}
            elif shown:
                details.formatted[column, shown].extend(lines)
            elif re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text):
                details.errors |= {(line, column): text for line in lines}
            elif type_ is None and not len(cell):
                details.uncalculated += [(line, column) for line in lines]
