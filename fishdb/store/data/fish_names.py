"""Names the sampled fish that a file does not, so that no new order or late age makes new fish.

Fish of one sample and length are alike. A file's fish take the names of stored ones that are
alike: first those that are the same in every cell, and then those that differ least. The rest are
named by a hash of their sample and length, and a number. No step depends on the order of the rows.
"""

import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from fishdb.errors import ConflictError, counted
from fishdb.messages import Placeholder, Remedy, WarningMessage
from fishdb.store.data import frames
from fishdb.store.data.hashing import hash_rows
from fishdb.store.data.merge import Merge

PARTS = {
    "sample": ("year", "date", "season", "fleet", "area", "sample"),
    "length": ("length",),
    "weight": ("weight", "count", "sample_weight"),
    "sex": ("sex", "maturity"),
    "age": ("age",),
    "extra": ("extra",),
}
"""The columns that are compared as one. Names are made of the first two."""

SAME_IN = (
    ("weight", "sex", "age", "extra"),
    ("weight", "sex", "age"),
    ("weight", "sex", "extra"),
    ("weight", "sex"),
    ("weight", "age"),
    ("weight",),
    ("sex", "age"),
    ("sex",),
    (),
)
"""What alike fish must share to be matched, in each round."""

MADE_NAME = re.compile(r"(?m)^([0-9a-f]{12})-([0-9]{1,9})$")
UNMATCHED = -1
FEWEST_DOUBLED = 5


class FishNames:
    """Gives every fish of a file its name, before the merge sees it.

    It works on frames of hashes, with a column for each of `PARTS`, and `key` for a named fish.
    """

    def __init__(self, merge: Merge) -> None:
        self._merge, self._writer, self._kind = merge, merge.writer, merge.kind
        self._given: list[str] = []
        self._last_numbers: dict[int, int] = {}

    def named(self, chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """The chunks with names. A fish's twin may be the last row, so they wait on disk."""
        hashes = []
        with tempfile.TemporaryFile() as waiting:
            for chunk in chunks:
                self._given = list(chunk.columns)
                hashes.append(self._hashed(chunk))
                pickle.dump(chunk, waiting)
            count = len(hashes)
            names = self._names(pd.concat(hashes.pop(0) for _ in range(count)))
            waiting.seek(0)
            for _ in range(count):
                chunk = pickle.load(waiting)
                own = (
                    chunk.pop("fish").to_numpy(copy=True)
                    if "fish" in chunk
                    else np.full(len(chunk), None)
                )
                is_unnamed = pd.isna(own)
                own[is_unnamed] = list(islice(names, int(is_unnamed.sum())))
                chunk.insert(1, "fish", pd.Series(own, index=chunk.index, dtype=object))
                yield chunk

    def _hashed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Hashes of the columns that the file has. Also notes the made names that are taken."""
        hashes = {
            part: hash_rows(self._kind, rows[[n for n in names if n in self._given]]).rows[:, 0]
            for part, names in PARTS.items()
        }
        names = rows["fish"].dropna() if "fish" in rows else pd.Series([], dtype=object)
        for stem, number in MADE_NAME.findall("\n".join(names)):
            stem = int(stem, 16)
            self._last_numbers[stem] = max(self._last_numbers.get(stem, 0), int(number))
        is_named = rows["fish"].notna().to_numpy() if len(names) else np.zeros(len(rows), bool)
        keys = np.zeros(len(rows), np.uint64)
        if self._writer.before and len(names):
            keys[is_named] = hash_rows(self._kind, rows.loc[is_named, self._kind.key]).keys
        years = rows["year"].to_numpy(np.int16)
        is_measured = rows["length"].notna().to_numpy() if "length" in rows else False
        facts = {"key": keys, "year": years, "is_named": is_named, "is_measured": is_measured}
        has_sample = rows["sample"].notna().to_numpy() if "sample" in rows else False
        return pd.DataFrame(hashes | facts | {"has_sample": has_sample}, index=rows.index)

    def _names(self, fish: pd.DataFrame) -> Iterator[str]:
        """A name for each unnamed fish, in the file's order."""
        is_unnamed = ~fish["is_named"].to_numpy()
        matches, stored_names = np.full(len(fish), UNMATCHED), np.empty(0, object)
        if (stored := self._stored(fish["year"].unique())) is not None:
            matches[is_unnamed] = _matched(fish[is_unnamed], stored, fish["key"])
            stored_names = stored["fish"].to_numpy()
            if not self._merge.replace:
                self._check(fish, stored, matches)
        is_new = is_unnamed & (matches == UNMATCHED)
        stems, numbers = self._numbered(fish if is_new.all() else fish[is_new])
        made = map("{:012x}-{}".format, _each(stems), _each(numbers))
        return (next(made) if at < 0 else stored_names[at] for at in _each(matches[is_unnamed]))

    def _stored(self, years: np.ndarray) -> pd.DataFrame | None:
        """The stored fish of these years, and again as they were before any edit.

        They come in the order in which they are matched: an edited fish gives way to others.
        """
        writer = self._writer
        if not writer.before or writer.is_damaged:
            return None
        chosen = f"{frames.LIVE} AND year IN ({', '.join(map(str, years))})"
        live = frames.scan(writer.connection, writer.before, chosen, also=["added_in"])
        earlier = self._merge.corrections.rows_before_edits()
        parts = [
            self._hashed(rows).assign(
                fish=rows["fish"], is_live=rows is not earlier, added_in=rows.get("added_in", 0)
            )
            for rows in chain(live, [earlier])
            if len(rows)
        ]
        if not parts:
            return None
        stored = pd.concat(parts)
        is_edited = stored["key"].isin(stored.loc[~stored["is_live"], "key"])
        order = np.lexsort((stored["key"], *_by_cells(stored), ~stored["is_live"], is_edited))
        return stored.iloc[order].assign(is_edited=is_edited.to_numpy()[order])

    def _numbered(self, new: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The two parts of each new fish's name."""
        stems = _alike(new) >> np.uint64(16)
        order = np.lexsort((*_by_cells(new), stems))
        numbers = np.empty(len(new), np.int64)
        numbers[order] = _ranks(stems[order]) + 1
        if self._last_numbers:
            numbers += np.array([self._last_numbers.get(s, 0) for s in _each(stems)], np.int64)
        return stems, numbers

    def _check(self, fish: pd.DataFrame, stored: pd.DataFrame, matches: np.ndarray) -> None:
        """Asks where the file may bring stored fish as new ones, or new ones as stored."""
        self._refuse_reused_names(fish, stored)
        found = np.concatenate([fish["key"], stored["key"].to_numpy()[matches[matches >= 0]]])
        is_own = stored["added_in"].isin(self._merge.corrections.revisions()) & ~stored["is_edited"]
        lacking = stored[stored["is_live"] & ~stored["key"].isin(found) & ~is_own]
        is_new = np.where(fish["is_named"], ~fish["key"].isin(stored["key"]), matches < 0)
        if not len(lacking):
            return
        # A fish with a new number may simply follow those of an earlier file.
        is_made = np.array([bool(MADE_NAME.match(name)) for name in lacking["fish"]])
        is_doubtful = is_new & (
            fish["has_sample"] | fish["sample"].isin(lacking["sample"][is_made])
        )
        covering = fish[~fish["is_named"] | is_doubtful]
        if len(covered := lacking[lacking["sample"].isin(covering["sample"])]):
            raise self._lacks(covered, covering)
        self._warn_of_doubling(fish[is_new], lacking)

    def _lacks(self, covered: pd.DataFrame, covering: pd.DataFrame) -> ConflictError:
        first = int(covered.index.min())
        row = frames.read_by_id(self._writer.connection, self._kind, [first]).iloc[0]
        line = covering.index[covering["sample"] == covered["sample"][first]][0]
        sample = _described(row, [name for name in PARTS["sample"] if name in self._given])
        apart = Remedy(dataset=Placeholder("NAME"))
        if "sample" not in self._given:
            apart = Remedy(constant={"sample": Placeholder("NAME")})
        return ConflictError(
            f"It lacks {len(covered):,} stored fish of the samples that it has, as of that on line "
            f"{line} ({sample}), which has {_described(row, ['fish', 'length'])}. A corrected "
            "length would count as one more fish. If the file has all the fish of its years, give ",
            Remedy(replace_years=True),
            ". If its fish are others, give ",
            apart,
            ". To change only some fish, use 'fishdb edit', or change and import an export.",
        )

    def _refuse_reused_names(self, fish: pd.DataFrame, stored: pd.DataFrame) -> None:
        """Refuses a stored fish's name on a fish of another sample and length."""
        named = fish[fish["is_named"] & fish["is_measured"]].rename_axis("line").reset_index()
        pairs = named.merge(stored[stored["is_measured"]], on="key", suffixes=("", "_stored"))
        differ = (pairs[part] != pairs[f"{part}_stored"] for part in ("sample", "length"))
        is_other = (next(differ) & next(differ)).groupby(pairs["line"]).transform("all")
        others = pairs[is_other & ~pairs["fish"].str.match(MADE_NAME.pattern).astype(bool)]
        if len(others):
            first = others.iloc[0]
            raise ConflictError(
                f"Line {first['line']}: fish {first['fish']!r} is stored for {first['year']} with "
                f"another sample and length ({counted(others['line'].nunique(), 'such line')} in "
                "all). If the numbers start again in each sample, give ",
                Remedy(map={"fish": Placeholder("SAMPLE+NUMBER")}),
                " with your two headers, or ",
                Remedy(map={"fish": ""}),
                ". If the file corrects all the fish of its years, give ",
                Remedy(replace_years=True),
                ".",
            )

    def _warn_of_doubling(self, new: pd.DataFrame, lacking: pd.DataFrame) -> None:
        """Warns where a year's new fish have just the lengths of the stored ones that it lacks."""
        before, after = (
            rows[rows["is_measured"]].groupby("year")["length"] for rows in (lacking, new)
        )
        sums = {year: lengths.to_numpy().sum() for year, lengths in before}
        for year, lengths in after:
            if len(lengths) >= FEWEST_DOUBLED and sums.get(year) == lengths.to_numpy().sum():
                self._merge.notes.append(
                    WarningMessage(
                        f"The {len(lengths):,} new fish of {year} have the same lengths as stored "
                        "fish of another date, sample or name, and may now count twice. If they "
                        "are the same fish, import the whole year with ",
                        Remedy(replace_years=True),
                        ".",
                    )
                )


def _described(row: pd.Series, names: Iterable[str]) -> str:
    cells = (f"{name}={row[name]}" for name in names if not pd.isna(row[name]))
    return ", ".join(cell.removesuffix(" 00:00:00") for cell in cells)


def _each(numbers: np.ndarray) -> Iterator[int]:
    """Python's integers, without holding them all at once."""
    parts = np.array_split(numbers, len(numbers) // 50_000 + 1)
    return chain.from_iterable(part.tolist() for part in parts)


def _alike(fish: pd.DataFrame, also: Iterable[str] = ()) -> np.ndarray:
    total: np.ndarray = fish["sample"].to_numpy() + fish["length"].to_numpy()
    for part in also:
        total += fish[part].to_numpy()
    return total


def _by_cells(fish: pd.DataFrame) -> list[np.ndarray]:
    """Keys that sort alike fish by their other cells, with the age counting least."""
    late, early = (("age", "extra"), ("weight", "sex"))
    return [fish[one].to_numpy() + fish[other].to_numpy() for one, other in (late, early)]


def _ranks(ordered: np.ndarray) -> np.ndarray:
    """How many equal values come before each, in a sorted array."""
    return np.arange(len(ordered)) - np.searchsorted(ordered, ordered)


def _matched(fish: pd.DataFrame, stored: pd.DataFrame, claimed: pd.Series) -> np.ndarray:
    """The position among the stored of each fish, or `UNMATCHED`. `claimed` keys are not free."""
    matches, order = np.full(len(fish), UNMATCHED), np.lexsort(_by_cells(fish))
    keys, is_free = stored["key"].to_numpy(), ~stored["key"].isin(claimed).to_numpy()
    for shared in SAME_IN:
        ours, theirs = _alike(fish, shared), _alike(stored, shared)
        # An edited fish is there twice. If both are picked, the second row has another try.
        while True:
            left, free = order[matches[order] == UNMATCHED], np.flatnonzero(is_free)
            rows, picks = _paired(ours[left], theirs[free])
            rows, picks = left[rows], free[picks]
            if not len(rows):
                break
            _, first = np.unique(keys[picks], return_index=True)
            matches[rows[first]] = picks[first]
            is_free &= ~pd.Index(keys).isin(keys[picks])
    return matches


def _paired(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions that pair each value's first with its first, its second with its second, etc."""
    left, right = np.argsort(ours, kind="stable"), np.argsort(theirs, kind="stable")
    ours, theirs = ours[left], theirs[right]
    places = np.searchsorted(theirs, ours) + _ranks(ours)
    is_paired = places < np.searchsorted(theirs, ours, "right")
    return left[is_paired], right[places[is_paired]]
