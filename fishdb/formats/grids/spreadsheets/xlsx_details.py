"""Finds in an .xlsx file what the library that reads its values leaves out.

A sheet is searched as bytes, and only for the cells that matter, as parsing it a second time
would take several times as long as the first.
"""

import html
import posixpath
import re
from collections.abc import Collection, Iterable, Iterator
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from fishdb.formats.grids.cell_range import column_of
from fishdb.formats.grids.footnote_marks import with_raised
from fishdb.formats.grids.spreadsheets.sheet_details import (
    BUILT_IN,
    Format,
    SheetDetails,
    format_of,
)

BOOK = "xl/workbook.xml"
TRUE = ("1", "true")
BLOCK_BYTES = 1 << 22
PLACE = re.compile(rb"""\sr=["']([A-Z]{1,3})([0-9]{1,9})["']""")
FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?(?:/>|>([^<]*))")
CELL_END = re.compile(rb"</(?:\w+:)?c>")
CELL_START = re.compile(rb"<(?:\w+:)?c\s")
ERROR = re.compile(rb"""t=["']e["']""")
HIDDEN = re.compile(rb"""hidden=["'](?:1|true)["']""")
RAISED = re.compile(rb"""val=["']superscript["']""")
SHARED = re.compile(rb"""\st=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)<""")
INLINE = re.compile(rb"""t=["']inlineStr["'][^>]*(?<!/)>(.*?)</(?:\w+:)?c>""", re.DOTALL)
TEXT = re.compile(rb"<(?:\w+:)?t(?:\s[^>]*)?(?<!/)>([^<]*)")
ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")


def read(archive: ZipFile, names: Collection[str]) -> dict[str, SheetDetails]:
    """The details of each named sheet."""
    book = _tree(archive, BOOK)
    targets = {
        link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
        for link in _tree(archive, "xl/_rels/workbook.xml.rels")
    }
    formats = _formats(_tree(archive, "xl/styles.xml"))
    # A library that cannot calculate saves 0 for a formula, and asks Excel to do it on opening.
    distrusts_zeros = any(e.get("fullCalcOnLoad") in TRUE for e in book.iterfind("{*}calcPr"))
    from_1904 = any(e.get("date1904") in TRUE for e in book.iterfind("{*}workbookPr"))
    shared = _raised_shared_texts(archive, targets.values())
    found = {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if sheet.get("name") in names and targets.get(link) in archive.namelist():
            details = found[sheet.attrib["name"]] = SheetDetails(counts_from_1904=from_1904)
            with archive.open(targets[link]) as stream:
                for rows in _whole_rows(stream):
                    _find_formats(rows, formats, details)
                    _find_lacking_values(rows, distrusts_zeros, details)
                    _find_raised(rows, shared, details)
                    _find_hidden(rows, details)
    return found


def _tree(archive: ZipFile, name: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(name) if name in archive.namelist() else b"<none/>")


def _formats(styles: ElementTree.Element) -> dict[bytes, Format]:
    """Each style that bears on a cell's meaning, by its number."""
    codes = {str(number): code for number, code in BUILT_IN.items()} | {
        own.get("numFmtId", ""): own.get("formatCode", "")
        for own in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        b"%d" % number: shown
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if (shown := format_of(codes.get(style.get("numFmtId", ""), "")))
    }


def _whole_rows(stream: IO[bytes], last: bytes = b"row>") -> Iterator[bytes]:
    rest = b""
    while block := stream.read(BLOCK_BYTES):
        rows, end, rest = (rest + block).rpartition(last)
        yield rows + end
        if len(rest) > 16 * BLOCK_BYTES:
            raise ValueError("a row without end")
    yield rest


def _tag_at(xml: bytes, at: int) -> bytes:
    return xml[xml.rfind(b"<", 0, at + 1) : xml.find(b">", at) + 1]


def _place(tag: bytes) -> tuple[int, int] | None:
    match = CELL_START.match(tag) and PLACE.search(tag)
    return (int(match[2]), column_of(match[1].decode())) if match else None


def _find_formats(xml: bytes, formats: dict[bytes, Format], details: SheetDetails) -> None:
    if not formats:
        return
    for style in re.finditer(rb""" s=["'](%b)["']""" % b"|".join(formats), xml):
        tag = _tag_at(xml, style.start())
        if not tag.endswith(b"/>") and (place := _place(tag)):
            details.formatted[place[1], formats[style[1]]].append(place[0])


def _value_after(xml: bytes, at: int) -> bytes | None:
    end = CELL_END.search(xml, at)
    value = VALUE.search(xml, at, end.start() if end else at)
    return (value[1] or b"") if value else None


def _find_lacking_values(xml: bytes, distrusts_zeros: bool, details: SheetDetails) -> None:
    for error in ERROR.finditer(xml):
        if place := _place(_tag_at(xml, error.start())):
            details.errors[place] = (_value_after(xml, error.end()) or b"").decode(errors="replace")
    if not any(mark in xml for mark in (b"<f", b":f>", b":f ")):
        return
    for formula in FORMULA.finditer(xml):
        value, tag = _value_after(xml, formula.start()), _tag_at(xml, formula.start() - 1)
        is_text = re.search(rb"""t=["'](str|inlineStr)""", tag)
        is_lacking = (not value and not is_text) or (distrusts_zeros and value == b"0")
        if is_lacking and (place := _place(tag)):
            details.uncalculated.append(place)


def _raised_shared_texts(archive: ZipFile, parts: Iterable[str]) -> dict[int, str]:
    """Of the texts that cells refer to by number, those that have a superscript."""
    found: dict[int, str] = {}
    number = 0
    for part in (p for p in parts if "sharedstrings" in p.lower() and p in archive.namelist()):
        with archive.open(part) as stream:
            for xml in _whole_rows(stream, b"si>"):
                items = re.split(rb"</(?:\w+:)?si>|<(?:\w+:)?si ?/>", xml)
                if RAISED.search(xml):
                    numbered = enumerate(items, number)
                    found |= {at: _rich_text(item) for at, item in numbered if RAISED.search(item)}
                number += len(items) - 1
    return found


def _rich_text(xml: bytes) -> str:
    *runs, _ = re.split(rb"</(?:\w+:)?r>", xml)
    texts = (html.unescape(b"".join(TEXT.findall(run)).decode()) for run in runs)
    return with_raised(zip(texts, (bool(RAISED.search(run)) for run in runs), strict=True))


def _find_raised(xml: bytes, shared: dict[int, str], details: SheetDetails) -> None:
    for cell in SHARED.finditer(xml) if shared else ():
        if int(cell[1]) in shared and (place := _place(_tag_at(xml, cell.start()))):
            details.raised[place] = shared[int(cell[1])]
    for cell in INLINE.finditer(xml) if RAISED.search(xml) else ():
        if RAISED.search(cell[1]) and (place := _place(_tag_at(xml, cell.start()))):
            details.raised[place] = _rich_text(cell[1])


def _find_hidden(xml: bytes, details: SheetDetails) -> None:
    for hidden in HIDDEN.finditer(xml):
        tag = _tag_at(xml, hidden.start())
        given = {name: int(text) for name, text in ATTRIBUTE.findall(tag) if text.isdigit()}
        if re.match(rb"<(\w+:)?row\s", tag) and b"r" in given:
            details.hidden_lines.append(range(given[b"r"], given[b"r"] + 1))
        elif re.match(rb"<(\w+:)?col\s", tag) and {b"min", b"max"} <= given.keys():
            details.hidden_columns.append(range(given[b"min"] - 1, given[b"max"]))
