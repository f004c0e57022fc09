"""What a table says of its numbers, in a header, a units row, a title or a footnote: a unit,
per cent, or thousands. Each is converted, warned of or asked about."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.cells import units
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.heading import PERCENT, read_heading, scale_in, unit_in
from fishdb.formats.contract import Caution
from fishdb.formats.grids.grid import text_of
from fishdb.formats.problems import Problems, quoted
from fishdb.formats.tables.asides import Aside
from fishdb.formats.tables.choices import typed
from fishdb.formats.tables.labels import texts_of
from fishdb.formats.tables.table_finder import Table
from fishdb.formats.tables.table_layout import LENGTH_HEADER, Layout
from fishdb.kinds import Column, Kind

FRACTIONS = ("cv", "selectivity")
"""Columns that may come as percentages, beside those that end at 1."""
UNCLEAR_WEIGHT = re.compile(r"(?i)(?<![a-z])(?<!metric )(tons?|oz|ounces?|mg|cwt)(?![a-z])")
UNIT_PHRASE = re.compile(r"(?i)[(\[]([^)\]]*)[)\]]|\bin ((?:\S+ ?){1,3})|\b(kg|tonnes|grams)\b")
COUNT_WORDS = re.compile(r"(?i)\b(numbers?|nos?|individuals|counts?)\b")


class Meanings:
    """Reads a table's columns of numbers, in the light of all that the file says of them."""

    def __init__(
        self,
        kind: Kind,
        table: Table[Layout],
        asides: Sequence[Aside],
        *,
        reader: ColumnReader,
        problems: Problems,
        parse: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self._kind, self._table, self._options = kind, table, table.options
        self._reader, self._problems, self._parse = reader, problems, parse
        self._unit_rows = [aside.texts for aside in asides if aside.what == "units"]
        self._remarks = [
            " ".join(t for at, t in enumerate(texts) if not t.isdigit() and at not in table.ignored)
            for what, _, texts in asides
            if what in ("title", "note", "comment")
        ]
        self.notes: list[str] = []
        self.factors: dict[str, float] = {}
        self._doubt_lengths(asides)

    def converted(
        self, column: Column, cells: np.ndarray, lines: np.ndarray, places: list[int]
    ) -> pd.Series:
        """`places` are the file's columns that the cells came from."""
        own, general = self._said(places), self._said_of_all(column, places)
        given = self._options.unit.get(column.name)
        if column.name == "weight":
            if unit := given or self._weight_unit(own, general):
                self.factors[column.name] = self._reader.units.adopt(column.name, unit)
            return self._reader.convert(column, cells, lines, unit)
        is_fraction = column.maximum == 1 or column.name in FRACTIONS
        valid = ["fish"] if column.name == "number" else ["percent", "fraction"]
        if given and given not in valid:
            is_scale = scale_in(given) and self._has_multiplier
            advice = " For thousands, give --attr multiplier=1000." if is_scale else ""
            raise InvalidInputError(unknown(f"unit of {column.name}", given, valid) + advice)
        if column.name == "number":
            self._doubt_scale([*own, *general])
            if not given:
                self._refuse_weights(own, general, places)
        if is_fraction or given == "percent":
            return self._fractions(column, cells, lines, places, [*own, *general])
        if column.name in ("number", "m", "f") and not given and any(map(PERCENT.search, own)):
            self._caution(
                f"The header of {column.name} says per cent, but values are stored as given."
            )
        return self._reader.convert(column, cells, lines)

    @property
    def _has_multiplier(self) -> bool:
        return any(attribute.name == "multiplier" for attribute in self._kind.attributes)

    def _said(self, places: list[int]) -> list[str]:
        """The columns' own headers, and their cells in a units row."""
        cells = (row[at] for row in self._unit_rows for at in places if at < len(row))
        headers = (self._table.headers[at] for at in places if at not in self._table.layout.spread)
        return [*headers, *(f"({cell.strip('()[]')})" for cell in cells if cell)]

    def _said_of_all(self, column: Column, places: list[int]) -> list[str]:
        """Titles and footnotes speak of the main column, as does a wide table's corner."""
        layout = self._table.layout
        main = layout.value or self._kind.main_value
        if not places or (column.name != main and main in (*layout.places, layout.value)):
            return []
        keys = [at for name, at in layout.places.items() if name in self._kind.key]
        corner = self._said(keys) if layout.across else self._said(keys)[len(keys) :]
        return [*corner, *self._remarks]

    def _weight_unit(self, own: list[str], general: list[str]) -> str | None:
        named = {read_heading(text, "weight").unit for text in own} - {None}
        unclear = next(filter(None, map(UNCLEAR_WEIGHT.search, own)), None)
        stored = self._options.stored_unit.get("weight")
        if stored:
            named |= {units.standard(text) for text in own} & units.SIZES["weight"].keys()
        if unclear and not named and not stored:
            self._caution(
                f"The weights are in {quoted(unclear[0])}, which cannot be converted. They are "
                "stored as given, with no unit: state it with --attr unit=UNIT."
            )
        elif unclear and not named and stored != unclear[0] and "unit" not in self._options.stated:
            raise self._asking_unit(f"the weights are in {quoted(unclear[0])}", str(stored))
        remarked = set() if named else _weight_units(general)
        found = sorted(map(str, named or remarked))
        if len(found) > 1 and not named and stored and units.standard(stored) in found:
            return None
        if len(found) > 1:
            raise self._asking_unit(f"the file speaks of {' and '.join(found)}", found[0])
        if remarked and stored and units.standard(stored) != found[0]:
            raise self._asking_unit(
                f"the file speaks of {found[0]}, the dataset of {stored}", found[0]
            )
        is_total = self._has_multiplier and "unit" not in self._options.stated
        scale = next(filter(None, map(scale_in, own + general if is_total else own)), None)
        if scale and found != ["kt"]:
            self._caution(
                f"The file says {quoted(scale[1])}, but weights are stored as given. "
                "State their true unit with --unit weight=UNIT."
            )
        if remarked and not stored:
            self.notes.append(f"The unit of weight, {found[0]}, is from the title or a note.")
        return found[0] if found else None

    def _asking_unit(self, cause: str, unit: str) -> InvalidInputError:
        advice = typed("--unit", f"weight={unit}")
        return self._problems.at(
            self._table.line, f"{cause}. Say which unit they have, as in {advice}."
        )

    def _doubt_scale(self, said: list[str]) -> None:
        scale = next(filter(None, map(scale_in, said)), None)
        if (
            not scale
            or "multiplier" in self._options.stated
            or self._options.multiplier == scale[0]
        ):
            return
        advice = (
            f"If that is their unit, give --attr multiplier={scale[0]:.0f}."
            if self._has_multiplier
            else f"{self._kind.name} holds single fish, so multiply them in the file."
        )
        self._caution(f"The file says {quoted(scale[1])}, but values are stored as given. {advice}")

    def _refuse_weights(self, own: list[str], general: list[str], places: list[int]) -> None:
        for text in own:
            if read_heading(text, "weight").unit or UNCLEAR_WEIGHT.search(text):
                instead = (
                    "Import a total weight as annual-catch, and mean weights as weight-at-age."
                )
                if "weight" in self._kind.names:
                    mapping = typed("--map", f"weight={self._table.headers[places[0]]}")
                    instead = f"Read it with {mapping}, and no --map for number."
                raise self._problems.at(
                    self._table.line,
                    f"{quoted(text)} is a weight, and weights are not numbers of fish. {instead} "
                    "If these are numbers after all, give --unit number=fish.",
                )
        found = _weight_units(general)
        if (
            found
            and "weight" not in self._table.layout.places
            and not any(map(COUNT_WORDS.search, [*own, *general]))
        ):
            self._caution(
                f"The file speaks of {min(found)}, but its values are stored as numbers of fish. "
                "If they are, give --unit number=fish."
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
        advice = typed("--unit", f"{column.name}=percent")
        if not given and not is_percent and largest > 0:
            if any(map(PERCENT.search, self._said(places))):
                self._caution(
                    f"The header of {column.name} says per cent, but no value is above 1, so they "
                    f"are stored as fractions. If they are percentages, give {advice}."
                )
            elif column.maximum == 1 and 5 <= largest <= 100:
                cause = f"{column.name} goes up to {largest:g}, but must be {column.expectation}."
                raise self._problems.at(
                    self._table.line, f"{cause} For percentages, give {advice}."
                )
        is_scaled = has_sign | (is_percent & ~is_formatted)
        if not is_scaled.any():
            return self._reader.convert(column, cells, lines)
        bare = [text_of(c).removesuffix("%") if isinstance(c, str) else c for c in cells]
        wider = replace(column, maximum=100) if column.maximum == 1 else column
        values = self._reader.convert(wider, np.array(bare, dtype=object), lines)
        values[is_scaled] = [float(f"{value / 100:.12g}") for value in values[is_scaled]]
        cause = f"{column.name} must be {column.expectation}, or have a % like the others."
        self._problems.add_each(lines[values > column.maximum], cause)
        self.factors[column.name] = 0.01
        self.notes.append(f"Converted {column.name} from per cent.")
        return values

    def _doubt_lengths(self, asides: Sequence[Aside]) -> None:
        """Bare numbers across the top are ages, unless what stands above calls them lengths."""
        above = [text for aside in asides if aside.what == "title" for text in aside.texts]
        said = " ".join([*above, *self._table.headers])
        is_length = any(LENGTH_HEADER.fullmatch(text) for text in above) or re.search(
            r"(?i)at[ -]length|length[ -](freq|comp|distr)", said
        )
        if is_length and self._table.layout.across and not re.search(r"(?i)(?<![a-z])age", said):
            self._caution(
                "The title speaks of lengths, but the table's classes are stored as ages."
            )

    def _caution(self, text: str) -> None:
        self.notes.append(Caution(text))


def _weight_units(remarks: list[str]) -> set[str]:
    phrases = ("".join(groups) for text in remarks for groups in UNIT_PHRASE.findall(text))
    return {unit for phrase in phrases if (unit := unit_in(phrase, "weight"))}
