"""A table that holds several fleets, surveys or sexes: asks, splits it, or adds it up."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import counted, listed
from fishdb.formats.cells.headers import find_column, folded, option_name
from fishdb.formats.problems import Example, quoted, warn
from fishdb.formats.tables import totals
from fishdb.formats.tables.named_parts import is_whole, named_keys
from fishdb.formats.tables.row_checks import PLACE, drop_repeats
from fishdb.formats.tables.table_cells import TableCells
from fishdb.formats.tables.table_layout import AS_FREQUENCIES, LENGTH_HEADER
from fishdb.messages import Message, Option, Part, Remedy, WarningMessage, joined

SUBSET_WORDS = """fleet survey sex gender gear area region stock species quarter qtr season
    semester country fishery sector metier métier component series division subarea zone stratum
    scenario catchcategory flota flotte flåte campaña campagne tokt sexo sexe kjønn geschlecht
    trimestre kvartal zona område especie espèce"""
SUBSET_HEADERS = frozenset(
    word + ending for word in SUBSET_WORDS.split() for ending in ("", "name", "id", "code", "no")
)
COUNTED_TWICE = Message(", which ", Option("sum"), " would count twice. Add ")


class Subsets:
    """Handles the columns, such as fleet or sex, that part a table's rows into subsets.

    Each frame has the column `row`, its rows' positions in `texts`.
    """

    def __init__(self, cells: TableCells) -> None:
        self._kind, self._table, self._texts = cells.kind, cells.table, cells.texts
        self._split = cells.split
        self._additive = [column.name for column in cells.kind.columns if column.is_additive]

    def split(self, frame: pd.DataFrame) -> Iterator[tuple[str | None, pd.DataFrame]]:
        """The rows under each value of the column that `split` names, or else all of them."""
        if not self._split:
            yield None, frame
        for at in self._split:
            for name, rows in frame.groupby(self._texts[frame["row"], at], sort=False):
                if name in MISSING_WORDS:
                    cause = (
                        f"{quoted(self._table.written[at])} names no dataset. Fill it in, or give "
                    )
                    raise self._table.problems.at(
                        rows.index[0], cause, self._remedy("skip", at, name), "."
                    )
                yield str(name), rows

    def refuse_mixed(self, frame: pd.DataFrame, others: Sequence[int], summed: list[int]) -> None:
        """Asks about a column that tells apart rows of one key, or is named as one that does."""
        rows = frame["row"].to_numpy()
        key = frame[self._key(frame)].reset_index(drop=True).assign(part=self._codes(rows, summed))
        distinct = len(key.drop_duplicates())
        found = []
        for at in (at for at in others if self._table.headers[at]):
            cells = self._texts[rows, at]
            values = list(dict.fromkeys(cells))
            gain = len(key.assign(cells=cells).drop_duplicates()) - distinct
            is_named = folded(self._table.headers[at]) in SUBSET_HEADERS
            if gain or (is_named and self._are_groups(values, frame)):
                found.append((not is_named, -gain, len(values), at, values))
        if found:
            *_, at, values = min(found)
            raise self._table.refusal(self._question(at, values, frame))

    def _are_groups(self, values: list[str], frame: pd.DataFrame) -> bool:
        """Whether values name subsets. Those named for their year, as in 'Q1 2019', do not."""
        year = self._kind.axes.year
        is_yearly = year in frame and len(values) == frame[year].nunique()
        are_dated = all(re.search(r"\d\d", value) for value in values)
        return len(set(values) - MISSING_WORDS) > 1 and not (is_yearly and are_dated)

    def _question(self, at: int, values: list[str], frame: pd.DataFrame) -> str:
        ways = [Message(self._remedy("where", at, Example(values[0], values)), " to keep one")]
        if not self._table.options.split:
            ways.insert(0, Message(self._remedy("split", at), " for a dataset of each"))
        age = self._kind.axes.age
        if age and age not in frame and all(re.fullmatch(r"\d+\+?", value) for value in values):
            as_ages = Remedy(map={age: self._table.headers[at]})
            ways.insert(0, Message(as_ages, " if they are ages"))
        for name in (name for name in named_keys(self._kind) if name not in frame):
            as_key = Remedy(map={name: option_name(self._table.written, at)})
            ways.insert(0, Message(as_key, f" if each is a {name}"))
        if self._additive:
            ways.append(Message(self._remedy("sum", at), " to add them"))
        if not frame.duplicated(self._key(frame) or None).any() and self._key(frame):
            ways.append(Message(self._remedy("ignore", at), " if they are one series"))
        are_lengths = LENGTH_HEADER.fullmatch(self._table.headers[at])
        return Message(
            f"the column {quoted(self._table.headers[at])} parts the rows into "
            f"{listed(map(quoted, values))}. Give ",
            joined(", or ", ways),
            f". {AS_FREQUENCIES}." if are_lengths and not self._kind.axes.length else ".",
        )

    def added(self, frame: pd.DataFrame, summed: list[int], notes: list[str]) -> pd.DataFrame:
        """The sums over the `summed` columns: a row for each key, on the line of its first part."""
        self._refuse_unaddable(frame, summed)
        if self.is_a_row_a_fish(frame):
            notes.append("Each row is one fish, so rows that are alike all count.")
            frame = frame.assign(row=self._codes(frame["row"].to_numpy(), summed))
            frame = frame.drop(columns=PLACE)
        else:
            for at in summed:
                self._check_for_totals(frame, at, summed, notes)
            frame = self._without_repeats(frame, summed, notes)
        frame = frame.rename_axis("line").reset_index()
        self._refuse_unlike_plus_groups(frame, summed)
        key = self._key(frame)
        groups = frame.groupby(key, dropna=False, sort=False).ngroup()
        total = frame.groupby(groups).first()
        columns = [name for name in self._additive if name in frame]
        for name in columns:
            total[name] = frame[name].groupby(groups).sum(min_count=1)
            is_gap = frame[name].isna() & frame[name].notna().groupby(groups).transform("any")
            if is_gap.any():
                lines = listed(sorted(set(frame["line"][is_gap])))
                warn(notes, f"A blank {name} adds nothing, so a sum may be low: line {lines}.")
        if "cv" in frame and columns:
            amounts = frame[columns[0]]
            variance = ((frame["cv"] * amounts) ** 2).where(amounts > 0, 0)
            spread = variance.groupby(groups).sum().mask(variance.isna().groupby(groups).any())
            total["cv"] = spread**0.5 / total[columns[0]].where(total[columns[0]] > 0)
            notes.append(
                "Each cv is derived from its parts', taken as independent, if all have one."
            )
        sample = [name for name in key if name not in (self._kind.axes.age, self._kind.axes.length)]
        for name in (c.name for c in self._kind.values if c.is_yearly and c.name in frame):
            samples = frame.groupby(sample, dropna=False).ngroup()
            sizes = frame[name].groupby([samples, frame["row"]]).max().groupby(level=0)
            sums = sizes.agg(lambda n: n.sum(skipna=False))
            total[name] = samples.groupby(groups).first().map(sums)
        names = listed(quoted(self._table.written[at]) for at in summed)
        over = f" over {names}" if summed else ""
        notes.append(f"Added {counted(frame, 'row')}{over}, into {len(total):,}.")
        return total.set_index("line").rename_axis(None).drop(columns="row")

    def is_a_row_a_fish(self, frame: pd.DataFrame) -> bool:
        """Whether every row counts one fish, and some share their key."""
        counts = self._kind.main_value
        if counts not in self._additive or counts not in frame or not self._key(frame):
            return False
        return bool((frame[counts] == 1).all() and frame.duplicated(self._key(frame)).any())

    def _without_repeats(
        self, frame: pd.DataFrame, summed: list[int], notes: list[str]
    ) -> pd.DataFrame:
        """Each part's rows without exact copies. `row` becomes the number of the part."""
        repeats: list[str] = []
        problems, account = self._table.problems, self._table.options.account
        frame = pd.concat(
            drop_repeats(self._kind, rows, np.empty((len(rows), 0)), problems, repeats, account)
            for rows in (
                part.drop(columns="row").assign(row=code)
                for code, part in frame.groupby(self._codes(frame["row"].to_numpy(), summed))
            )
        )
        self._table.problems.raise_any()
        advice = " If they are other fish, number the rows in a new column, and add over that too."
        notes += (WarningMessage(repeat, advice) for repeat in repeats)
        return frame

    def _refuse_unaddable(self, frame: pd.DataFrame, summed: list[int]) -> None:
        # A column with no measure may hold counts or proportions.
        either = [n for n in self._additive if n in frame and not self._kind.column(n).measure]
        are_shares = any((frame[name].dropna() % 1).any() for name in either)
        has_lone_cvs = "cv" in frame and not set(self._additive) & set(frame)
        if not self._additive or are_shares or has_lone_cvs:
            what = "CVs" if self._additive else f"values of {self._kind.name}"
            cause = f"{'proportions' if are_shares else what} do not add up. Instead of "
            raise self._table.refusal(cause, *self._split_instead(summed))
        for at in summed:
            if at in (*self._table.layout.places.values(), *self._table.layout.spread):
                cause = f"{quoted(self._table.written[at])} is stored, so "
                raise self._table.refusal(cause, Option("sum"), " cannot add over it.")
            values = set(self._texts[frame["row"], at])
            for value in sorted(v for v in values if len(values) > 1 and is_whole(v)):
                cause = f"{quoted(value)} looks like the total of the other rows"
                raise self._table.refusal(
                    cause, COUNTED_TWICE, self._remedy("skip", at, value), "."
                )

    def _split_instead(self, summed: list[int]) -> list[Part]:
        return [Option("sum"), ", give ", self._remedy("split", summed[0]), "."]

    def _check_for_totals(
        self, frame: pd.DataFrame, at: int, summed: list[int], notes: list[str]
    ) -> None:
        """Refuses, or warns of, a subset that equals the sum of the others."""
        name = next((name for name in self._additive if name in frame), None)
        if name is None:
            return
        rows = frame.reset_index(drop=True)
        places = rows["row"].to_numpy()
        rows["beside"] = self._codes(places, [other for other in summed if other != at])
        cells = rows.groupby([*self._key(rows), "beside"], dropna=False).ngroup()
        labels = pd.Series(self._texts[places, at])
        written, where = self._table.written, self._table.options.where
        if any(find_column(written, header) == at for header in where):
            return
        found = totals.total_parts(rows[name].astype(float), cells, labels)
        for label, is_sure in found:
            cause = f"{quoted(label)} in {quoted(written[at])} equals the sum of the other parts"
            skip = {option_name(written, at): [each for each, _ in found]}
            if is_sure:
                advice = Message(
                    Remedy(skip=skip), ". If it is a part after all, name each part, as in "
                )
                raise self._table.refusal(
                    cause, COUNTED_TWICE, advice, self._remedy("where", at, label), "."
                )
            cause += " in places. If it is their total, add "
            warn(notes, cause, Remedy(skip=skip, replace=True), ".")

    def _refuse_unlike_plus_groups(self, frame: pd.DataFrame, summed: list[int]) -> None:
        if "is_plus" not in frame:
            return
        age, year = self._kind.axes.age, self._key(frame)[0]
        ages = frame[age].astype(float)
        youngest = ages.where(frame["is_plus"]).groupby(frame[year]).transform("min")
        is_beyond = (ages > youngest) | ((ages == youngest) & ~frame["is_plus"])
        if is_beyond.any():
            raise self._table.problems.at(
                frame["line"][is_beyond].iloc[0],
                "the parts have different plus groups, so their ages do not add up. Give them the "
                "same one or, instead of ",
                *self._split_instead(summed),
            )

    def _key(self, frame: pd.DataFrame) -> list[str]:
        return [name for name in self._kind.key if name in frame]

    def _codes(self, rows: np.ndarray, places: list[int]) -> np.ndarray:
        return group_codes(self._texts, places)[rows]

    def _remedy(self, option: str, at: int, value: object = None) -> Remedy:
        name = option_name(self._table.written, at)
        return Remedy(**{option: name if value is None else {name: [value]}})


def group_codes(texts: np.ndarray, places: list[int]) -> np.ndarray:
    """One number for each distinct set of cells in those columns."""
    if not places:
        return np.zeros(len(texts), int)
    cells = pd.DataFrame(texts[:, places])
    return np.asarray(cells.groupby(list(cells.columns), sort=False).ngroup())
