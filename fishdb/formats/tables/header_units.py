"""Applies what a table says of its numbers: a unit, per cent, or thousands.

It may say so in a header, a row or column of units, a title or a footnote. Each such statement
leads to a conversion, a warning or a question.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import InvalidInputError, listed, unknown
from fishdb.formats.cells import units
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import Age, folded, map_remedy, option_name
from fishdb.formats.cells.unit_words import (
    PERCENT,
    WeightUnit,
    header_unit,
    read_unit,
    scale_in,
    split_header,
    unit_in,
)
from fishdb.formats.grids.grid import text_of
from fishdb.formats.problems import Example, quoted
from fishdb.formats.tables.annotations import texts_in
from fishdb.formats.tables.labels import texts_of
from fishdb.formats.tables.named_parts import PLAIN
from fishdb.formats.tables.table_cells import TableCells
from fishdb.formats.tables.table_layout import AS_FREQUENCIES, LENGTH_HEADER, without_unit
from fishdb.kinds import Column
from fishdb.messages import Message, Option, Placeholder, Remedy
from measures import UNITS

UNIT_HEADER = re.compile(
    r"(weight|wt|catch|number|measure)?"
    r"(units?|uom|unidad(es)?|unidade|unités?|einheit|enhet|enhed|eenheid)"
    r"(name|code|ofmeasure|weight)?"
)


class UnitColumn(NamedTuple):
    """A column that gives each row's unit. `by_line` leaves out the rows where it is blank."""

    name: str
    at: int
    by_line: dict[int, str]

    @property
    def texts(self) -> list[str]:
        return list(dict.fromkeys(self.by_line.values()))


def find_unit_column(cells: TableCells) -> UnitColumn | None:
    table = cells.table
    for at, header in enumerate(table.headers):
        if UNIT_HEADER.fullmatch(folded(header)) and at not in table.layout.places.values():
            rows = zip(cells.lines.tolist(), cells.texts[:, at], strict=True)
            if by_line := {line: text for line, text in rows if text not in MISSING_WORDS}:
                return UnitColumn(option_name(table.written, at), at, by_line)
    return None


UNCLEAR_WEIGHT = re.compile(r"(?i)(?<![a-z])(?<!metric )(tons?|oz|ounces?|mg|cwt)(?![a-z])")
UNIT_PHRASE = re.compile(r"(?i)[(\[]([^)\]]*)[)\]]|\bin ((?:\S+ ?){1,3})|\b(kg|tonnes|grams)\b")
COUNT_WORDS = re.compile(r"(?i)\b(numbers?|nos?|individuals|counts?)\b")


class HeaderUnits:
    """Reads a table's columns of numbers in the units that the file or the user states."""

    def __init__(
        self, cells: TableCells, reader: ColumnReader, unit_column: UnitColumn | None
    ) -> None:
        kind, table = cells.kind, cells.table
        self._kind, self._table, self._options = kind, table, table.options
        self._reader, self._parse, self._unit_column = reader, cells.parse, unit_column
        self._unit_rows = texts_in(cells.annotations, "units")
        self._captions = [
            " ".join(t for at, t in enumerate(texts) if not t.isdigit() and at not in table.ignored)
            for texts in texts_in(cells.annotations, "title", "note", "comment")
        ]
        # A sheet's name converts nothing, as a sheet is often reused, but it can be warned of.
        self._sheet_name = [table.grid.sheet] if table.grid.sheet else []
        self._weight = next(iter(kind.names_in("weight")), "")
        self._holds_totals = kind.has_multiplier and "unit" not in table.options.stated
        self._has_weights = self._weight in table.layout.places
        self._warn = reader.notes.warn
        self.factors: dict[str, float] = {}
        self._warn_of_lengths(
            [text for row in texts_in(cells.annotations, "title") for text in row]
        )

    def converted(
        self, column: Column, cells: np.ndarray, lines: np.ndarray, places: list[int]
    ) -> pd.Series:
        """A column's values in the dataset's unit. Its cells came from the positions `places`."""
        if column.dimension == "weight":
            return self._weights(column, cells, lines, places)
        given, is_fish = self._options.unit.get(column.name), column.dimension == "fish"
        if column.dimension == "length":
            stated = (split_header(text, "length").unit for text in self._unit_texts(places))
            return self._reader.convert(
                column, cells, lines, given or next(filter(None, stated), None)
            )
        own = [*self._unit_texts(places), *self._unit_column_texts(column, places)]
        general = self._table_wide_texts(column, places)
        valid = ["fish"] if is_fish else ["percent", "fraction"]
        if given and given not in valid:
            cause = unknown(f"unit of {column.name}", given, valid)
            if scale_in(given) and self._kind.has_multiplier:
                cause += Message(
                    " For thousands, give ", Remedy(attributes={"multiplier": 1000}), "."
                )
            raise InvalidInputError(cause)
        if is_fish:
            general += self._sheet_name if self._is_main(column, places) else []
            self._refuse_unlike_scales(places)
            self._warn_of_multiplier([*own, *general])
            if not given:
                self._refuse_weights(column, own, general, places)
        if column.dimension == "ratio" or given == "percent":
            return self._fractions(column, cells, lines, places, [*own, *general])
        if column.dimension in ("fish", "rate") and not given and any(map(PERCENT.search, own)):
            self._warn(
                f"The header of {column.name} says per cent, but values are stored as given."
            )
        return self._reader.convert(column, cells, lines)

    def _unit_texts(self, places: list[int]) -> list[str]:
        """The columns' own headers, and their cells in a units row."""
        cells = (row[at] for row in self._unit_rows for at in places if at < len(row))
        written, spread = self._table.headers, self._table.layout.spread
        headers = [written[at] for at in places if at not in spread]
        headers += [
            written[at].replace(without_unit(written[at]), "", 1).strip()
            for at in places
            if at in spread and without_unit(written[at]) != written[at]
        ]
        headers += [
            f"({written[at].translate(PLAIN).removeprefix(name).strip(' _.()[]')})"
            for at in places
            if isinstance(name := spread.get(at), str) and name != written[at].translate(PLAIN)
        ]
        return [*headers, *(f"({cell.strip('()[]')})" for cell in cells if cell)]

    def _is_main(self, column: Column, places: list[int]) -> bool:
        layout = self._table.layout
        main = layout.value or self._kind.main_value
        return bool(places) and (column.name == main or main not in (*layout.places, layout.value))

    def _table_wide_texts(self, column: Column, places: list[int]) -> list[str]:
        """The titles, footnotes and corner cell, which speak only of the main column."""
        layout = self._table.layout
        if not self._is_main(column, places):
            return []
        keys = [at for name, at in layout.places.items() if name in self._kind.key]
        corner = self._unit_texts(keys) if layout.across else self._unit_texts(keys)[len(keys) :]
        return [*corner, *self._captions]

    def _weights(
        self, column: Column, cells: np.ndarray, lines: np.ndarray, places: list[int]
    ) -> pd.Series:
        each = self._unit_of_each(lines, places, self._options.unit.get(column.name))
        if each is None:
            in_rows = self._unit_column.texts if self._unit_column else []
            own = [*self._unit_texts(places), *filter(UNCLEAR_WEIGHT.search, in_rows)]
            if name := self._weight_unit(own, self._table_wide_texts(column, places)):
                self.factors[column.name] = self._reader.units.factor_to_stored("weight", name)
            return self._reader.convert(column, cells, lines, name)
        read = self._reader.convert(column, cells, lines)
        values = read.to_numpy(float, copy=True)
        stored = read_unit(self._options.stored_unit.get("weight") or "")
        for unit in dict.fromkeys(each):
            is_own = np.array([other == unit for other in each], bool)
            if stored and _is_multiple(stored) and stored[:2] == unit[:2]:
                continue
            self.factors[column.name] = unit.times * self._reader.units.factor_to_stored(
                "weight", unit.name
            )
            if unit.times != 1:
                values[is_own] = [float(f"{value * unit.times:.12g}") for value in values[is_own]]
                self._reader.notes.add(f"Converted weight from {unit} to {unit.name}.")
            values[is_own] = self._reader.units.converted("weight", values[is_own], unit.name)
        return pd.Series(values, index=read.index)

    def _unit_of_each(
        self, lines: np.ndarray, places: list[int], given: str | None
    ) -> list[WeightUnit] | None:
        """Each weight's unit: from its row, or else from `unit`, or else from its header."""
        stated = None
        if given:
            stated = None if given.lower() in UNITS else read_unit(given)
            stated = stated if stated and not stated.rest else WeightUnit(given)
        column = self._unit_column
        texts = column.texts if column else []
        if column and any(map(read_unit, texts)) and not (stated and len(texts) == 1):
            by_text = {text: self._checked_unit(text, read_unit(text)) for text in texts}
            rows = [column.by_line.get(line, "") for line in lines.tolist()]
            by_text[""] = by_text[texts[0]] if len(texts) == 1 else None
            for line, text in zip(lines, rows, strict=True):
                if not (by_text[text] or stated):
                    skip = Remedy(skip={column.name: [text]})
                    cause = f"the unit {quoted(text)} is no known weight. Correct it, or give "
                    raise self._table.problems.at(line, cause, skip, ".")
            return [unit for text in rows if (unit := by_text[text] or stated)]
        if stated:
            return [stated] * len(lines)
        by_place = [self._unit_at(at) for at in places]
        found = list(dict.fromkeys(filter(None, by_place)))
        if not found:
            return None
        is_unclear = any(
            UNCLEAR_WEIGHT.search(" ".join(self._unit_texts([at])))
            for at, unit in zip(places, by_place, strict=True)
            if not unit
        )
        if None in by_place and (len(found) > 1 or is_unclear):
            cause = "the columns differ in unit, and not all name a known one. Give each its unit."
            raise self._table.refusal(cause)
        return [unit or found[0] for unit in by_place] * (len(lines) // len(places))

    def _unit_at(self, at: int) -> WeightUnit | None:
        said = self._unit_texts([at])
        found = {
            unit[:2]: unit for text in said if (unit := self._checked_unit(text, header_unit(text)))
        }
        if len(found) > 1:
            names = sorted(map(str, found.values()))
            raise self._unit_question(f"the file speaks of {' and '.join(names)}", names[0])
        unit = next(iter(found.values()), None)
        scale = next((s for text in said if not header_unit(text) and (s := scale_in(text))), None)
        if unit and scale:
            whole = WeightUnit(unit.name, scale[0])
            raise self._unit_question(f"the file says {quoted(scale[1])} and {unit}", str(whole))
        if unit and unit.times == 1 and unit.name != "kt" and self._holds_totals:
            for scale in filter(None, map(scale_in, self._captions + self._sheet_name)):
                advice = self._unit_remedy(WeightUnit(unit.name, scale[0]), replace=True)
                self._warn(
                    f"The file says {quoted(scale[1])}, but weights are stored as given. If that "
                    "is said of them, give ",
                    advice,
                    ".",
                )
        return unit

    def _checked_unit(self, text: str, unit: WeightUnit | None) -> WeightUnit | None:
        if unit and unit.is_size_unclear:
            raise self._unit_question(
                f"{quoted(text)} may hold a multiplier, whose size is not clear",
                f"1000 {unit.name}",
            )
        if unit and unit.rest:
            self._warn(
                f"{quoted(' '.join(unit.rest))} in {quoted(text)} was not understood, and weights "
                f"were read as {unit}. To settle it, give ",
                self._unit_remedy(unit),
                ", or their true unit.",
            )
        return unit

    def _unit_column_texts(self, column: Column, places: list[int]) -> list[str]:
        """What a column of units says of values other than weights, which are not converted."""
        source, layout = self._unit_column, self._table.layout
        if not source or not places or column.name != (layout.value or self._kind.main_value):
            return []
        texts = [t for t in source.texts if not self._has_weights or not read_unit(t)]
        sizes = {(scale_in(f"({t})") or (1,))[0] for t in texts}
        sorts = {(bool(read_unit(t)), bool(PERCENT.search(t))) for t in texts}
        is_parted = self._options.split and column.dimension != "fish"
        if (len(sizes) > 1 or len(sorts) > 1) and not is_parted:
            raise self._table.refusal(
                f"the rows differ in unit: {listed(map(quoted, texts))}. Bring them to one in the "
                "file, or keep one with ",
                Remedy(where={source.name: texts[:1]}),
                ".",
            )
        return [f"({text})" for text in texts]

    def _weight_unit(self, own: list[str], general: list[str]) -> str | None:
        """The unit of weight from a title or footnote, where no header or column names one."""
        named: set[str] = set()
        unclear = next(filter(None, map(UNCLEAR_WEIGHT.search, own)), None)
        stored = self._options.stored_unit.get("weight")
        if stored:
            named |= {units.standard(text) for text in own if units.is_unit_of("weight", text)}
        if unclear and not named and not stored:
            self._warn(
                f"The weights are in {quoted(unclear[0])}, which cannot be converted. They are "
                "stored as given, with no unit: state it with ",
                Remedy(attributes={"unit": Placeholder("UNIT")}),
                ".",
            )
        elif unclear and not named and stored != unclear[0] and "unit" not in self._options.stated:
            raise self._unit_question(f"the weights are in {quoted(unclear[0])}", str(stored))
        captioned = set() if named else _weight_units(general)
        found = sorted(map(str, named or captioned))
        if len(found) > 1 and not named and stored and units.standard(stored) in found:
            return None
        if len(found) > 1:
            raise self._unit_question(f"the file speaks of {' and '.join(found)}", found[0])
        if captioned and stored and units.standard(stored) != found[0]:
            raise self._unit_question(
                f"the file speaks of {found[0]}, the dataset of {stored}", found[0]
            )
        for unit in (
            () if found or "unit" in self._options.stated else _weight_units(self._sheet_name)
        ):
            if stored and units.standard(stored) != unit:
                cause = f"The sheet's name says {unit}, but weights are stored as {stored}."
                self._warn(f"{cause} If it is right, give ", self._unit_remedy(unit), ".")
        said = own + general + self._sheet_name if self._holds_totals else own
        scale = next(filter(None, map(scale_in, said)), None)
        phrases = unit_phrases(general) if self._holds_totals else []
        if multiple := next((p for p in phrases if _is_multiple(read_unit(p))), None):
            scale = (scale[0] if scale else 1000, multiple)
        if scale and (multiple or found != ["kt"]):
            example = read_unit(multiple or "") or WeightUnit(found[0] if found else "kg", scale[0])
            self._warn(
                f"The file says {quoted(scale[1])}, but weights are stored as given. State their "
                "true unit, as in ",
                self._unit_remedy(example, replace=True),
                ".",
            )
        if captioned and not stored:
            self._reader.notes.add(f"The unit of weight, {found[0]}, is from the title or a note.")
        return found[0] if found else None

    def _unit_remedy(self, unit: WeightUnit | str, **more: bool) -> Remedy:
        return Remedy(unit={self._weight: str(unit)}, **more)

    def _unit_question(self, cause: str, unit: str) -> InvalidInputError:
        question = f"{cause}. Say which unit they have, as in "
        usual = Example(unit, (unit, *units.USUAL_WEIGHTS))
        return self._table.refusal(question, self._unit_remedy(usual), ".")

    def _refuse_unlike_scales(self, places: list[int]) -> None:
        scales = (scale_in(" ".join(self._unit_texts([at]))) for at in places)
        if len({scale[0] for scale in scales if scale}) > 1:
            cause = "the columns differ in multiplier. Bring them to one in the file."
            raise self._table.refusal(cause)

    def _warn_of_multiplier(self, said: list[str]) -> None:
        scale = next(filter(None, map(scale_in, said)), None)
        is_stated = "multiplier" in self._options.stated
        if not scale or is_stated or self._options.multiplier == scale[0]:
            return
        advice = f"{self._kind.name} holds single fish, so multiply them in the file."
        if self._kind.has_multiplier:
            # A new multiplier needs `replace`, which would lose the rows of any earlier file.
            is_only_file = self._options.multiplier is None
            remedy = Remedy(
                attributes={"multiplier": round(scale[0])}, replace=is_only_file or None
            )
            advice = Message("If that is their unit, give ", remedy, ".")
        self._warn(f"The file says {quoted(scale[1])}, but values are stored as given. ", advice)

    def _refuse_weights(
        self, column: Column, own: list[str], general: list[str], places: list[int]
    ) -> None:
        as_fish = Remedy(unit={column.name: "fish"})
        for text in own:
            if split_header(text, "weight").unit or UNCLEAR_WEIGHT.search(text):
                instead = (
                    "Import a total weight as annual-catch, and mean weights as weight-at-age."
                )
                if self._weight:
                    mapping = map_remedy(self._weight, self._table.headers[places[0]])
                    instead = Message(
                        "Read it with ", mapping, ", and no ", Option("map"), f" for {column.name}."
                    )
                raise self._table.refusal(
                    f"{quoted(text)} is a weight, and weights are not numbers of fish. ",
                    instead,
                    " If these are numbers after all, give ",
                    as_fish,
                    ".",
                )
        found = _weight_units(general)
        if found and not self._has_weights and not any(map(COUNT_WORDS.search, [*own, *general])):
            self._warn(
                f"The file speaks of {min(found)}, but its values are stored as numbers of fish. "
                "If they are, give ",
                as_fish,
                ".",
            )

    def _fractions(
        self,
        column: Column,
        cells: np.ndarray,
        lines: np.ndarray,
        places: list[int],
        said: list[str],
    ) -> pd.Series:
        given = self._options.unit.get(column.name)
        texts = texts_of(cells)
        has_sign = np.array([text.endswith("%") for text in texts], bool)
        # A workbook holds a cell that it shows as 25% as 0.25 already.
        is_formatted = np.resize(
            [at in self._table.grid.percent_columns for at in places] or [False], len(cells)
        )
        largest = np.nanmax(self._parse(texts[~has_sign & ~is_formatted]), initial=0)
        is_said = not given and any(map(PERCENT.search, said))
        # A title's per cent may be of something else, so the numbers must bear it out.
        is_percent = given == "percent" or (is_said and largest > 1)
        advice = Remedy(unit={column.name: "percent"})
        if not given and not is_percent and largest > 0:
            if any(map(PERCENT.search, self._unit_texts(places))):
                self._warn(
                    f"The header of {column.name} says per cent, but no value is above 1, so they "
                    "are stored as fractions. If they are percentages, give ",
                    advice,
                    ".",
                )
            elif column.maximum == 1 and 5 <= largest <= 100:
                cause = f"{column.name} goes up to {largest:g}, but must be {column.expectation}."
                raise self._table.refusal(f"{cause} For percentages, give ", advice, ".")
        is_scaled = has_sign | (is_percent & ~is_formatted)
        if not is_scaled.any():
            return self._reader.convert(column, cells, lines)
        bare = [text_of(c).removesuffix("%") if isinstance(c, str) else c for c in cells]
        wider = replace(column, maximum=100) if column.maximum == 1 else column
        values = self._reader.convert(wider, np.array(bare, dtype=object), lines)
        values[is_scaled] = [float(f"{value / 100:.12g}") for value in values[is_scaled]]
        cause = f"{column.name} must be {column.expectation}, or have a % like the others."
        self._table.problems.add_each(lines[values > column.maximum], cause)
        self.factors[column.name] = 0.01
        self._reader.notes.add(f"Converted {column.name} from per cent.")
        return values

    def _warn_of_lengths(self, above: list[str]) -> None:
        """Warns where the classes across the top are stored as ages, but titled as lengths."""
        said = " ".join([*above, *self._table.headers])
        is_length = any(LENGTH_HEADER.fullmatch(text) for text in above) or re.search(
            r"(?i)at[ -]length|length[ -](freq|comp|distr)", said
        )
        layout = self._table.layout
        if not (layout.across and self._kind.axes.age) or re.search(r"(?i)(?<![a-z])age", said):
            return
        ages = sorted(age.years for age in layout.spread.values() if isinstance(age, Age))
        if is_length:
            cause = "The title speaks of lengths, but the table's classes are stored as ages."
            self._warn(f"{cause} {AS_FREQUENCIES}.")
        elif len(ages) > 3 and (step := np.diff(ages).min()) > 1:
            cause = f"The classes are {step} apart, as lengths might be, but are stored as ages."
            self._warn(f"{cause} {AS_FREQUENCIES}.")


def _weight_units(captions: list[str]) -> set[str]:
    return {
        whole.name if (whole := read_unit(phrase)) else unit
        for phrase in unit_phrases(captions)
        if (unit := unit_in(phrase, "weight"))
    }


def unit_phrases(captions: list[str]) -> list[str]:
    """The parts of titles and footnotes that may name a unit."""
    return ["".join(groups) for text in captions for groups in UNIT_PHRASE.findall(text)]


def _is_multiple(unit: WeightUnit | None) -> bool:
    return bool(unit and (unit.times != 1 or unit.is_size_unclear))


def names_unit(text: str) -> bool:
    """Whether a text names a unit of measure, and not a stock unit or a management unit."""
    return bool(read_unit(text) or scale_in(f"({text})") or text.lower() in UNITS)
