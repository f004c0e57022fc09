"""A sample sheet's lengths and weights, each brought to one unit and one type."""

from collections import Counter

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import counted
from fishdb.formats.cells.cell_notes import code_remedy
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import map_remedy, option_name
from fishdb.formats.cells.unit_words import header_unit, split_header
from fishdb.formats.cells.units import USUAL_WEIGHTS
from fishdb.formats.grids.grid import per_cell, text_of
from fishdb.formats.problems import OneOf, Problems, quoted
from fishdb.formats.records import headings
from fishdb.formats.records.length_types import LengthTypes
from fishdb.formats.records.unit_column import UnitColumn
from fishdb.formats.samples.sheet_columns import KIND, SheetColumns
from fishdb.formats.tables import weight_types
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.table_finder import Table
from fishdb.kinds import UNIT_ATTRIBUTES
from fishdb.messages import Message, Placeholder, Remedy, WarningMessage

MEASURED = ("length", "weight", "sample_weight")
USUAL_UNITS = {"length": ("cm", "mm", "in"), "weight": USUAL_WEIGHTS[1:]}


class Measurements:
    """Reads the columns that have a unit. The dataset's attributes are known before any row is."""

    def __init__(self, table: Table[SheetColumns], reader: ColumnReader, body: TableBody) -> None:
        self._table, self._reader, self._body = table, reader, body
        layout = table.layout
        self._headings = headings.with_units_row(table)
        self._places = {name: layout.places[name][0] for name in MEASURED if name in layout.places}
        self._names = {at: name for name, at in self._places.items()}
        if layout.other_weight is not None:
            self._names[layout.other_weight] = "weight"
        self._units = {at: self._stated_unit(name, at) for at, name in self._names.items()}
        self._unit_columns = {at: self._unit_column(name) for at, name in self._names.items()}
        self._settle_units()
        lengths = {name: at for name, at in self._places.items() if name == "length"}
        types = {"length": layout.describing.get("length_type")}
        self._length_types = LengthTypes(table, lengths, types, body, reader.notes)
        self._conversion = weight_types.stated_conversion(table.options.code.get("weight", {}))
        self._converted: Counter[str] = Counter()
        self._weight_type = self._common_weight_type()

    def attributes(self) -> dict[str, str]:
        own = {"weight_type": self._weight_type} if self._weight_type else {}
        return self._reader.units.attributes() | self._length_types.attributes() | own

    def typed(self, lines: np.ndarray, matrix: np.ndarray) -> dict[str, pd.Series]:
        values = {name: self._column(at, lines, matrix) for name, at in self._places.items()}
        if (other := self._table.layout.other_weight) is not None:
            rows = values["weight"].isna().to_numpy()
            values["weight"] = values["weight"].fillna(
                self._column(other, lines[rows], matrix[rows])
            )
        if "length" in values:
            lengths = values["length"].to_frame("length")
            values["length"] = self._length_types.made_alike(lengths, "length", matrix)["length"]
        return values

    def sentences(self) -> list[str]:
        sentences = self._length_types.sentences()
        if self._conversion:
            target, factor, source = self._conversion
            count = counted(self._converted.total(), f"{source} weight")
            sentences.append(f"Converted {count} to {target}, times {factor:g}.")
        return sentences

    def _column(self, at: int, lines: np.ndarray, matrix: np.ndarray) -> pd.Series:
        name, unit, by_row = self._names[at], self._units[at], self._unit_columns[at]
        cells = matrix[:, at]
        values = self._reader.convert(KIND.column(name), cells, lines, None if by_row else unit)
        self._table.options.account.mark_missing(values, cells, [at])
        if by_row:
            values = by_row.converted(values, matrix, unit, self._reader)
        if self._conversion and name != "length":
            _, factor, source = self._conversion
            rows = (self._types(at, matrix) == source) & values.notna()
            self._converted[name] += int(rows.sum())
            values[rows] = [float(f"{value * factor:.12g}") for value in values[rows]]
        return values

    def _stated_unit(self, name: str, at: int) -> str | None:
        header = self._headings[at]
        if unit := self._table.options.unit.get(name):
            return unit
        if name == "length":
            unit, unknown = headings.length_unit(header), headings.unknown_unit(header)
            if not unit and headings.FEET.search(header):
                raise self._table.refusal(
                    f"{header!r} is in feet, which fishdb does not convert. Give its lengths in "
                    "mm, cm, m or inches, or keep the column in extra with ",
                    map_remedy(name, ""),
                    ".",
                )
        else:
            found, unknown = header_unit(header), split_header(header, "weight").beside
            if found and found.times != 1:
                raise self._table.refusal(f"{header!r} is in {found}. Give weights in g, kg or lb.")
            unit = found.name if found else _joined_unit(header)
            unknown = "" if weight_types.type_in(unknown) else unknown
        if unknown and not unit:
            self._reader.notes.warn(
                f"{header!r} says {unknown!r}, which is no unit that fishdb knows, so its values "
                "are stored as they stand. Name their unit with ",
                _unit_remedy(name),
                ".",
            )
        return unit

    def _unit_column(self, name: str) -> UnitColumn | None:
        describing, dimension = self._table.layout.describing, _dimension(name)
        if (at := describing.get(f"{name}_unit")) is not None:
            return UnitColumn(self._table, at, not self._table.layout.is_export, dimension)
        if (at := describing.get("unit")) is not None and name != "sample_weight":
            return UnitColumn(self._table, at, False, dimension)
        return None

    def _settle_units(self) -> None:
        """Gives the dataset the file's first units, if it has none, and warns of those not said."""
        units, bare = self._reader.units, []
        for at, name in self._names.items():
            unit = self._units[at]
            if not unit and (by_row := self._unit_columns[at]):
                firsts = (by_row.first_unit(matrix) for _, matrix in self._body.chunks())
                unit = next(filter(None, firsts), None)
            if unit:
                units.factor_to_stored(_dimension(name), unit)
            elif not self._table.layout.is_export:
                bare.append((name, self._table.headers[at]))
        for name, header in bare:
            dimension = _dimension(name)
            attribute = UNIT_ATTRIBUTES[dimension]
            if unit := units.attributes().get(attribute):
                cause = f"{header!r} names no unit, and was taken to be in {unit} like the other "
                self._reader.notes.warn(cause, "weights. Say which with ", _unit_remedy(name), ".")
            elif unit := self._table.options.stored_unit.get(dimension):
                self._reader.notes.add(f"{header!r} was taken to be in the dataset's {unit}.")
            else:
                remedy = Remedy(attributes={attribute: OneOf("UNIT", USUAL_UNITS[dimension])})
                cause = f"{header!r} names no unit, and the dataset has none. Import it again with "
                self._reader.notes.warn(cause, remedy, ".")

    def _types(self, at: int, matrix: np.ndarray) -> np.ndarray:
        """Whether each row's weight is whole or gutted. It is empty where nothing says."""
        usual = weight_types.type_in(self._headings[at])
        column = self._table.layout.describing.get("weight_type")
        if column is not None and not (usual and self._names[at] == "sample_weight"):
            return per_cell(matrix[:, column], lambda t: self._type_named(t) or usual, object)
        is_alone = self._table.layout.other_weight is None and self._names[at] == "weight"
        # A file that names no type is of the one that the user converts from.
        if not usual and self._conversion and is_alone:
            usual = self._conversion[2]
        return np.full(len(matrix), usual, dtype=object)

    def _type_named(self, text: str) -> str:
        codes = self._table.options.code.get("weight", {})
        return weight_types.type_in(text) or weight_types.type_in(codes.get(text, ""))

    def _common_weight_type(self) -> str:
        """The type in which all weights are stored. Two are refused."""
        if (at := self._places.get("weight")) is None:
            return ""
        first_lines = {weight_types.type_in(self._headings[at]): self._table.line}
        if (column := self._table.layout.describing.get("weight_type")) is not None:
            first_lines = self._weight_types_found(at, column)
        if self._conversion:
            first_lines.pop(self._conversion[2], None)
            first_lines.setdefault(self._conversion[0], 0)
        if {"whole", "gutted"} <= first_lines.keys():
            raise self._table.problems.at(
                first_lines["gutted"],
                f"this weight is gutted, but that on line {first_lines['whole']} is whole. Say "
                "how many times heavier a whole fish is, with ",
                code_remedy("weight", "whole", Placeholder("FACTOR*gutted")),
                ".",
            )
        common = max(first_lines, default="")
        if common and "" in first_lines and column is not None:
            text = (
                f"Weights of no stated type, as on line {first_lines['']}, were taken as {common}."
            )
            is_usual = common == "whole" and not self._conversion
            self._reader.notes.add(text if is_usual else WarningMessage(text))
        return common

    def _weight_types_found(self, at: int, column: int) -> dict[str, int]:
        """The first line of each type of weight. A word that names none is refused."""
        found: dict[str, int] = {}
        problems, seen = Problems(self._table.grid.name), set(MISSING_WORDS)
        header = option_name(self._table.written, column)
        for lines, matrix in self._body.chunks():
            rows = per_cell(matrix[:, at], lambda text: text not in MISSING_WORDS, bool)
            types, lines = self._types(at, matrix[rows]), lines[rows]
            for first, own in pd.Series(types).drop_duplicates().items():
                found.setdefault(own, int(lines[first]))
            for line, cell in pd.Series(matrix[rows, column], lines).drop_duplicates().items():
                if (text := text_of(cell)) not in seen and not self._type_named(text):
                    seen.add(text)
                    whole, gutted = (code_remedy("weight", text, t) for t in ("whole", "gutted"))
                    problems.add(
                        int(str(line)),
                        Message(f"{header!r} says {quoted(text)}. Translate it with ", whole),
                        Message(" or ", gutted, ", or give ", Remedy(ignore=header), "."),
                    )
        problems.raise_any()
        return found


def _dimension(name: str) -> str:
    return str(KIND.column(name).dimension)


def _unit_remedy(name: str) -> Remedy:
    return Remedy(unit={name: OneOf("UNIT", USUAL_UNITS[_dimension(name)])})


def _joined_unit(header: str) -> str | None:
    """The unit at the end of a header such as 'WEIGHTKG'."""
    endings = (f"{word}{unit}" for word in ("weight", "wt", "wgt", "mass") for unit in ("kg", "g"))
    ending = next(filter(header.lower().endswith, endings), None)
    return ending and ("kg" if ending.endswith("kg") else "g")
