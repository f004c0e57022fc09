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

from fishdb.errors import ConflictError, counted, listed
from fishdb.messages import Placeholder, Remedy, WarningMessage
from fishdb.store.data import frames
from fishdb.store.data.hashing import hash_rows
from fishdb.store.data.merge import Merge

PARTS = {
    "sample": ("year", "date", "season", "fleet", "area", "sample"),
    "length": ("length",),
    "weight": ("weight",),
    "sex": ("sex", "maturity", "count", "sample_weight"),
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

MADE_NAME = re.compile(r"([0-9a-f]{12})-([1-9][0-9]{0,8})")
UNMATCHED = -1
BLANK = 0
"""The hash of empty cells."""

FEWEST_DOUBLED = 5


class FishNames:
    """Gives every fish of a file its name, before the merge sees it.

    It works on frames of hashes, with a column for each of `PARTS` and for the `key`.
    """

    def __init__(self, merge: Merge) -> None:
        self._merge, self._writer, self._kind = merge, merge.writer, merge.kind
        self._given: list[str] = []
        self._not_given: set[str] = set()
        self._taken: list[pd.DataFrame] = []

    def named(self, chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """The chunks with names. A fish's twin may be the last row, so they wait on disk."""
        hashes = []
        with tempfile.TemporaryFile() as waiting:
            for chunk in chunks:
                self._given = list(chunk.columns)
                hashes.append(self._hashed(chunk))
                if "fish" in chunk:
                    names = _split(chunk["fish"].dropna().tolist())
                    self._taken.append(names[names["given"].isna()])
                pickle.dump(chunk, waiting)
            count = len(hashes)
            names = self._names(_concatenated(hashes))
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
        """Hashes of the columns that the file has, and what else is needed of each fish."""
        columns: dict[str, np.ndarray] = {}
        for part, names in PARTS.items():
            lacking = [name for name in names if name in rows and name not in self._given]
            if part == "sample":
                self._not_given.update(name for name in lacking if rows[name].notna().any())
            # Without its length, a fish would take the name of any other in its sample.
            own = rows[[n for n in names if n in rows and (n not in lacking or n == "length")]]
            hashes = hash_rows(self._kind, own).rows[:, 0]
            # The other parts are only compared among alike fish, for which half a hash will do.
            columns[part] = hashes.astype(np.uint64 if part in ("sample", "length") else np.uint32)
        for name in ("fish", "sample", "length"):
            is_filled = rows[name].notna().to_numpy() if name in rows else np.zeros(len(rows), bool)
            columns[f"has_{name}"] = is_filled
        columns["year"] = rows["year"].to_numpy(np.int16)
        columns["key"] = np.zeros(len(rows), np.uint64)
        if self._writer.before and (is_named := columns["has_fish"]).any():
            columns["key"][is_named] = hash_rows(
                self._kind, rows.loc[is_named, self._kind.key]
            ).keys
        return pd.DataFrame(columns, index=rows.index, copy=False)

    def _names(self, fish: pd.DataFrame) -> Iterator[str]:
        """A name for each unnamed fish, in the file's order."""
        is_unnamed, matches = ~fish["has_fish"].to_numpy(), np.full(len(fish), UNMATCHED)
        names = _split([])
        if (stored := self._stored(fish["year"].unique())) is not None:
            matches, names = _matched(fish, stored), stored[names.columns]
            self._taken.append(names)
            if not self._merge.replace:
                self._check(fish, stored, matches)
        is_new = is_unnamed & (matches == UNMATCHED)
        made = _joined(self._made(fish if is_new.all() else fish[is_new]))
        kept = _joined(names.iloc[matches[matches != UNMATCHED]])
        return (next(made if own else kept) for own in is_new[is_unnamed].tolist())

    def _stored(self, years: np.ndarray) -> pd.DataFrame | None:
        """The stored fish of these years, and again as they were before any edit."""
        writer, corrections = self._writer, self._merge.corrections
        if not writer.before or writer.is_damaged:
            return None
        chosen = f"{frames.LIVE} AND year IN ({', '.join(map(str, years))})"
        live = frames.scan(writer.connection, writer.before, chosen, also=["added_in"])
        earlier, by_hand = corrections.rows_before_edits(), corrections.revisions()
        parts = [
            self._hashed(rows).assign(
                **_split(rows["fish"].tolist()).set_axis(rows.index),
                is_live=rows is not earlier,
                is_by_hand=rows is earlier or rows["added_in"].isin(by_hand),
            )
            for rows in chain(live, [earlier])
            if len(rows)
        ]
        if not parts:
            return None
        stored = _concatenated(parts)
        stored["is_edited"] = stored["key"].isin(stored["key"][~stored["is_live"]])
        return stored

    def _made(self, new: pd.DataFrame) -> pd.DataFrame:
        """A name for each new fish, numbered on from those that are taken."""
        stems = _alike(new) >> np.uint64(16)
        order = np.lexsort((*_by_cells(new), stems))
        numbers = np.empty(len(new), np.int64)
        numbers[order] = _ranks(stems[order]) + 1
        if self._taken and len(new):
            last = pd.concat(self._taken).groupby("stem")["number"].max()
            numbers += last.reindex(stems, fill_value=0).to_numpy()
        self._taken.clear()
        return pd.DataFrame({"stem": stems, "number": numbers, "given": None}, copy=False)

    def _check(self, fish: pd.DataFrame, stored: pd.DataFrame, matches: np.ndarray) -> None:
        """Asks where the file may bring stored fish as new ones, or new ones as stored."""
        self._refuse_reused_names(fish, stored)
        found = np.where(matches == UNMATCHED, fish["key"], stored["key"].to_numpy()[matches])
        was_added = stored["is_by_hand"] & ~stored["is_edited"]
        lacking = stored[stored["is_live"] & ~stored["key"].isin(found) & ~was_added]
        self._warn_of_loose_matches(fish, stored, matches)
        if not len(lacking):
            return
        is_new = ~pd.Index(found).isin(stored["key"])
        # A fish with a new number and no sample may simply follow those of an earlier file.
        beside_made = fish["sample"].isin(lacking["sample"][lacking["given"].isna()])
        covering = fish[~fish["has_fish"] | (is_new & (fish["has_sample"] | beside_made))]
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
        named = fish.loc[fish["has_fish"] & fish["has_length"], ["key", "sample", "length"]]
        named = named.rename_axis("line").reset_index()
        numbered = stored[stored["has_length"] & stored["given"].notna()]
        pairs = named.merge(numbered, on="key", suffixes=("", "_stored"))
        differ = (pairs[part] != pairs[f"{part}_stored"] for part in ("sample", "length"))
        is_other = (next(differ) & next(differ)).groupby(pairs["line"]).transform("all")
        others = pairs[is_other]
        if len(others):
            first = others.iloc[0]
            raise ConflictError(
                f"Line {first['line']}: fish {first['given']!r} is stored for {first['year']} with "
                f"another sample and length ({counted(others['line'].nunique(), 'such line')} in "
                "all). If the numbers start again in each sample, give ",
                Remedy(map={"fish": Placeholder("SAMPLE+NUMBER")}),
                " with your two headers, or ",
                Remedy(map={"fish": ""}),
                ". If the file corrects all the fish of its years, give ",
                Remedy(replace_years=True),
                ".",
            )

    def _warn_of_loose_matches(
        self, fish: pd.DataFrame, stored: pd.DataFrame, matches: np.ndarray
    ) -> None:
        """Warns where stored fish are revised by rows that may well be of other fish."""
        rows = np.flatnonzero(matches != UNMATCHED)
        differs, is_compared, is_contradicted = np.zeros((3, len(rows)), bool)
        for part in ("weight", "age", "sex"):
            new, old = fish[part].to_numpy()[rows], stored[part].to_numpy()[matches[rows]]
            differs |= (new != old) & (new != BLANK)
            if part != "sex":
                is_compared |= (both := (new != BLANK) & (old != BLANK))
                is_contradicted |= both & (new != old)
        advice = "undo this with 'fishdb revert', and import it with"
        if self._not_given and differs.any():
            self._merge.notes.append(
                WarningMessage(
                    f"The file has no {listed(sorted(self._not_given), ' or ')}, so its values may "
                    f"have gone to other fish of the same length. If so, {advice} that column."
                )
            )
        count, has_new = int(is_contradicted.sum()), len(rows) < (~fish["has_fish"]).sum()
        if has_new and count >= FEWEST_DOUBLED and 2 * count > is_compared.sum():
            self._merge.notes.append(
                WarningMessage(
                    f"{count:,} stored fish took the weight or age of a row of the same sample and "
                    f"length. If the file holds other fish, {advice} ",
                    Remedy(dataset=Placeholder("NAME")),
                    ", or with a sample of its own.",
                )
            )

    def _warn_of_doubling(self, new: pd.DataFrame, lacking: pd.DataFrame) -> None:
        """Warns where a year's new fish have just the lengths of the stored ones that it lacks."""
        before, after = (
            rows[rows["has_length"]].groupby("year")["length"] for rows in (lacking, new)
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


def _concatenated(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """One frame, for which the parts are given up."""
    whole = pd.concat(parts)
    parts.clear()
    return whole


def _split(names: list[str]) -> pd.DataFrame:
    """Made names as their `stem` and `number`, which take less room, and others as `given`."""
    found = list(map(MADE_NAME.fullmatch, names))
    given = [None if made else name for name, made in zip(names, found, strict=True)]
    return pd.DataFrame(
        {
            "stem": np.array([int(made[1], 16) if made else 0 for made in found], np.uint64),
            "number": np.array([int(made[2]) if made else 0 for made in found], np.int32),
            "given": pd.Series(given, dtype=object),
        }
    )


def _joined(names: pd.DataFrame) -> Iterator[str]:
    for stem, number, given in zip(names["stem"], names["number"], names["given"], strict=True):
        yield given or f"{stem:012x}-{number}"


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


def _matched(fish: pd.DataFrame, stored: pd.DataFrame) -> np.ndarray:
    """The position among the stored of each unnamed fish, or `UNMATCHED`."""
    matches, order = np.full(len(fish), UNMATCHED), np.lexsort(_by_cells(fish))
    keys, left = stored["key"].to_numpy(), order[~fish["has_fish"].to_numpy()[order]]
    # An edited fish gives way to others, and as it was to itself as it is.
    free = np.lexsort((keys, *_by_cells(stored), ~stored["is_live"], stored["is_edited"]))
    free = free[~np.isin(keys[free], fish["key"][fish["has_fish"]])]
    for shared in SAME_IN:
        ours, theirs = _alike(fish, shared), _alike(stored, shared)
        # An edited fish is there twice. If both are picked, the second row has another try.
        while len(left) and len(free):
            rows, picks = _paired(ours[left], theirs[free])
            rows, picks = left[rows], free[picks]
            if not len(rows):
                break
            _, first = np.unique(keys[picks], return_index=True)
            matches[rows[first]] = picks[first]
            left = left[matches[left] == UNMATCHED]
            free = free[~pd.Index(keys[free]).isin(keys[picks])]
    return matches


def _paired(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions that pair each value's first with its first, its second with its second, etc."""
    left, right = np.argsort(ours, kind="stable"), np.argsort(theirs, kind="stable")
    ours, theirs = ours[left], theirs[right]
    places = np.searchsorted(theirs, ours) + _ranks(ours)
    is_paired = places < np.searchsorted(theirs, ours, "right")
    return left[is_paired], right[places[is_paired]]
