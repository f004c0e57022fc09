"""The units of a table of reference points, in which F's and weights stand side by side."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, listed
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.unit_words import PERCENT, WeightUnit, read_unit, scale_in, split_header
from fishdb.formats.cells.units import USUAL_WEIGHTS
from fishdb.formats.problems import Example, quoted
from fishdb.formats.tables.annotations import NUMBER, texts_in
from fishdb.formats.tables.header_units import UNCLEAR_WEIGHT, UnitColumn, unit_phrases
from fishdb.formats.tables.table_cells import TableCells
from fishdb.formats.tables.weight_types import type_in
from fishdb.kinds import point_names
from fishdb.messages import Remedy
from measures import look_up

LAST_BRACKETS = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")
OTHER_UNIT = re.compile(r"(?i)\b(eggs|fish|y(ea)?r?\^?-1)\b|yr?⁻¹")


def _is_unit(text: str) -> bool:
    return bool(
        read_unit(text)
        or scale_in(f"({text})")
        or PERCENT.fullmatch(text)
        or UNCLEAR_WEIGHT.search(text)
        or OTHER_UNIT.search(text)
        or look_up(text).dimension == "rate"
    )


def name_and_unit(text: str) -> tuple[str, str]:
    """Splits 'Blim (t)' or 'Blim_t' into name and unit. 'Fmsy (lower)' stays whole."""
    if (match := LAST_BRACKETS.fullmatch(text)) and _is_unit(match[2]):
        return match[1], match[2]
    heading = split_header(text, "weight")
    if heading.unit and point_names.quantity_of(heading.name):
        return heading.name, heading.beside
    return text, ""


def number_and_unit(text: str) -> tuple[str, str]:
    """Splits a cell such as '107 000 tonnes' into number and unit. Other text stays whole."""
    number = NUMBER.match(text)
    rest = text[number.end() :].strip() if number else ""
    unit = read_unit(rest) if rest and not re.search(r"\d", rest) else None
    if number and (rest == "%" or (unit and not unit.rest)):
        return number[0].strip(), rest
    return text, ""


class PointUnits:
    """Converts each reference point that has a unit to the dataset's unit."""

    def __init__(self, cells: TableCells, column: UnitColumn | None, reader: ColumnReader) -> None:
        table = cells.table
        self._table, self._reader = table, reader
        self._by_line = column.by_line if column else {}
        self._unit_rows = texts_in(cells.annotations, "units")
        self._captions = [*map(" ".join, texts_in(cells.annotations, "title", "note", "comment"))]
        self._given = table.options.unit.get("value")
        self._stored = table.options.stored_unit.get("weight")
        self._other_unit: str | None = None

    def attributes(self) -> dict[str, str]:
        is_new = self._other_unit and not self._stored
        return {"unit": str(self._other_unit)} if is_new else self._reader.units.attributes()

    def converted(self, points: pd.DataFrame) -> np.ndarray:
        if self._given and PERCENT.fullmatch(self._given):
            raise InvalidInputError("Not every reference point is a share. Write % in its cell.")
        values = points["value"].to_numpy(float, copy=True)
        units: dict[int, WeightUnit | None] = {}
        for at, point in enumerate(points.itertuples()):
            if point.quantity in point_names.WITHOUT_UNIT:
                values[at] = self._unitless_value(point)
            else:
                units[at] = self._unit_of(point)
        self._check_weight_types(points.iloc[list(units)])
        lacking = [at for at, unit in units.items() if not unit]
        if lacking and len(lacking) < len(units):
            name = points["name"].iloc[lacking[0]]
            raise self._unit_question(points.index[lacking[0]], f"{name} has no unit, as others do")
        if lacking and not self._stored:
            self._reader.notes.warn(
                f"No unit is stated for {listed(points['name'].iloc[lacking].unique())}, so no "
                "estimate can be compared with them. Give it as in ",
                Remedy(attributes={"unit": "t"}),
                ".",
            )
        names = {unit.name for unit in units.values() if unit}
        if any(look_up(name).dimension != "weight" for name in names):
            names |= {look_up(self._stored).name} if self._stored else set()
            if len(names) > 1:
                cause = f"{listed(map(quoted, sorted(names)), ' and ')} do not convert, and a "
                raise self._table.refusal(f"{cause}dataset has one unit.")
            self._other_unit = names.pop()
            return values
        for at, unit in units.items():
            if unit:
                if unit.times != 1:
                    values[at] = float(f"{values[at] * unit.times:.15g}")
                    self._reader.notes.add(f"Converted weight from {unit} to {unit.name}.")
                values[at] = self._reader.units.converted("weight", values[[at]], unit.name)[0]
        return values

    def _check_weight_types(self, weights: pd.DataFrame) -> None:
        gutted = []
        for point in weights.itertuples():
            own, shared = self._unit_texts(point)
            said = type_in(str(point.written), *own) or type_in(*shared) or type_in(*self._captions)
            gutted += [str(point.name)] * (said == "gutted")
        if gutted:
            self._reader.notes.warn(
                f"The file gives {listed(gutted)} in gutted weight, but a status takes these "
                "points to be whole weights. Convert them to whole weight, and import them again."
            )

    def _unit_texts(self, point: Any) -> tuple[list[str], list[str]]:
        """What the file says of this point alone, and what of all in its row or column."""
        own = [point.in_cell, point.in_name]
        in_row = [self._by_line.get(point.Index, "")]
        above = [row[point.at].strip("()[]") for row in self._unit_rows if point.at < len(row)]
        if self._table.layout.across:
            own, shared = own + above, in_row
        else:
            header = split_header(self._table.headers[point.at], "weight").beside
            own, shared = own + in_row, [*above, header]
        return list(filter(None, own)), list(filter(None, shared))

    def _unitless_value(self, point: Any) -> float:
        own, _ = self._unit_texts(point)
        is_percent = any(map(PERCENT.search, own))
        if is_percent and point.quantity in point_names.SHARES:
            self._reader.notes.add(f"Converted {point.name} from per cent.")
            return float(f"{point.value / 100:.12g}")
        if is_percent:
            raise self._table.problems.at(
                point.Index, f"{point.name} is in per cent, but an F is a rate per year."
            )
        if weight := next(filter(read_unit, own), None):
            cause = f"{point.name} is compared with {point.quantity}, which is no weight"
            self._reader.notes.warn(f"{cause}, so its unit {quoted(weight)} was not applied.")
        return float(point.value)

    def _unit_of(self, point: Any) -> WeightUnit | None:
        """The unit of a point that is a weight.

        `unit` stands in for what a header or title says, and for a unit that is not clear.
        """
        own, shared = self._unit_texts(point)
        if self._given:
            clear = [text for text in own if (unit := read_unit(text)) and not unit.rest]
            said = clear or [self._given]
        else:
            said = own or list(filter(_is_unit, shared)) or self._units_in_captions()
        found = {self._read(text, point.Index) for text in said}
        if len(found) > 1:
            spoken = " and ".join(sorted(map(str, found)))
            raise self._unit_question(point.Index, f"for {point.name}, the file speaks of {spoken}")
        if found and not self._given and any(map(scale_in, shared + self._captions)):
            unit = next(iter(found))
            if unit.times == 1 and unit.name != "kt" and read_unit(unit.name):
                raise self._unit_question(
                    point.Index, f"the file speaks of {unit}, and of a multiplier"
                )
        return next(iter(found), None)

    def _units_in_captions(self) -> list[str]:
        return [phrase.strip(" .") for phrase in unit_phrases(self._captions) if _is_unit(phrase)]

    def _read(self, text: str, line: int) -> WeightUnit:
        unit = read_unit(text)
        if unit and not unit.rest:
            return unit
        is_as_stored = text in (self._given, self._stored)
        if is_as_stored or (not unit and OTHER_UNIT.search(text)):
            return WeightUnit(look_up(text).name)
        raise self._unit_question(line, f"{quoted(text)} is not a unit of a known size")

    def _unit_question(self, line: int, cause: str) -> InvalidInputError:
        advice = Remedy(unit={"value": Example("t", USUAL_WEIGHTS)})
        return self._table.problems.at(
            line, f"{cause}. Say which unit is meant, as in ", advice, "."
        )
