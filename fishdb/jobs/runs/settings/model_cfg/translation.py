"""Turns `model.cfg` into parameters. Its first row is the catch's, and the rest the indices'."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from estimators.assessment.state_space.parameters import CATCH, NONE
from estimators.contract import Input
from fishdb.errors import counted, listed
from fishdb.formats.problems import quoted
from fishdb.jobs.runs.settings.model_cfg.entries import ABSENT, Entry, read_entries
from fishdb.jobs.runs.settings.model_cfg.options import check_options
from fishdb.messages import Message, Option, Placeholder, Remedy

CORRELATIONS = {0: "none", 1: "equal", 2: "ar1"}
CURVES = {0: "random-walk", 1: "ricker", 2: "beverton-holt"}
MEASURES = {"0": "ssb", "5": "biomass", "6": "numbers"}
OLDEST_AGE = 250
REORDER = Message(
    "Bind the indices in the file's order, as in ",
    Remedy(inputs={"index": Placeholder("FIRST,SECOND")}),
    ".",
)
OFF_UNLESS_SET = (
    "power_groups",
    "correlation_groups",
    "scaled_years",
    "plus_age",
    "plus_indices",
    "use_cv",
)
"""What the file switches off must not carry over from a run that the new one is like."""

ONLY_FOR = {
    "correlation_groups": ("obsCorStruct", "keyCorObs"),
    "power_groups": ("keyQpow",),
    "scaled_years": ("noScaledYears",),
    "use_cv": ("fixVarToWeight",),
}
"""The optional entries that serve just one parameter."""

Translated = Iterator[tuple[str, Any, Entry]]
"""Each parameter's name and value, and the entry that it came from."""


def _label(key: int) -> str:
    return NONE if key == ABSENT else str(key)


def _ages_text(ages: Sequence[int]) -> str:
    if len(ages) < 2:
        return f"age {ages[0]}" if ages else "no ages"
    is_range = len(ages) == ages[-1] - ages[0] + 1
    return f"ages {ages[0]}–{ages[-1]}" if is_range else f"ages {listed(ages)}"


class ModelCfg:
    """What needs no data is checked as the file is read.

    overruled: the parameters that the run is given directly. The file may ask for anything there.
    """

    def __init__(self, file_name: str, lines: Sequence[str], overruled: Collection[str]) -> None:
        self.overruled = overruled
        self.file_name, self.entries = file_name, read_entries(file_name, lines)
        check_options(file_name, self.entries, len(lines))
        for name in (name for each in overruled for name in ONLY_FOR.get(each, ())):
            self.entries.pop(name, None)
        (first,), (last,) = self.entries["minAge"].vector(1), self.entries["maxAge"].vector(1)
        if not 0 <= first < last <= OLDEST_AGE:
            raise self.entries["maxAge"].refusal(f"is {last}, and minAge {first}: mend them.", 0)
        self.ages = list(range(first, last + 1))
        self.fleets = len(self.entries["keyLogFsta"].rows)
        if not self.fleets:
            raise self.entries["keyLogFsta"].refusal("has no rows.")

    def _keys(self, name: str) -> list[dict[int, int]]:
        """By fleet and age. A correlation stands at the younger of its two ages."""
        ages = self.ages[:-1] if name == "keyCorObs" else self.ages
        if name not in self.entries:
            return [dict.fromkeys(ages, ABSENT)] * self.fleets
        rows = self.entries[name].matrix(self.fleets, len(ages))
        return [dict(zip(ages, row, strict=True)) for row in rows]

    def _flags(self, name: str, *allowed: str) -> list[str]:
        """By fleet. Where the file lacks the entry, each is the first that is allowed."""
        if name not in self.entries:
            return [allowed[0]] * self.fleets
        words = self.entries[name].by_fleet(self.fleets)
        for word in (word for word in words if word not in allowed):
            raise self.entries[name].refusal(
                f"is {quoted(word)}, which state-space lacks. It has {listed(allowed)}.", 0
            )
        return words

    def _choice(self, parameter: str, name: str, meanings: Mapping[int, str]) -> Translated:
        if parameter in self.overruled:
            return
        entry = self.entries[name]
        (code,) = entry.vector(1)
        if code not in meanings:
            known = listed(f"{key} ({meaning})" for key, meaning in meanings.items())
            remedy = Remedy(parameters={parameter: meanings[0]})
            cause = f"is {code}, which state-space lacks. It has {known}. Choose one, as with "
            raise entry.refusal(Message(cause, remedy, "."), 0)
        yield parameter, meanings[code], entry

    def _table(
        self, name: str, row: int, keys: Mapping[int, int], ages: Sequence[int]
    ) -> dict[str, str]:
        if lacking := [age for age in ages if keys[age] == ABSENT]:
            raise self.entries[name].refusal(f"has no parameter for {_ages_text(lacking)}.", row)
        return {str(age): _label(keys[age]) for age in ages}

    def translated(self, catches: Sequence[Input], indices: Sequence[Input]) -> Translated:
        yield from self._population()
        yield from self._scaled_years()
        self._check_pairing(indices)
        self._check_ages([*catches, *indices])
        yield from self._plus_groups(catches, indices)
        yield from self._observations(catches, indices)

    def pairing(self, indices: Sequence[Input]) -> str:
        pairs = [
            f"row {row} is '{index.name}' ({_ages_text(self._ages_of(index))})"
            for row, index in enumerate(indices, 2)
        ]
        return f"In {self.file_name}, {'; '.join(['row 1 is the catch', *pairs])}."

    def idle_correlations(self) -> str | None:
        """Keys that are filled in, for a fleet whose errors are still independent."""
        fleets = zip(self._flags("obsCorStruct", "ID", "AR"), self._keys("keyCorObs"), strict=True)
        rows = [
            row
            for row, (structure, keys) in enumerate(fleets, 1)
            if structure == "ID" and max(keys.values()) != ABSENT
        ]
        if not rows:
            return None
        return (
            f"keyCorObs has keys in row {listed(map(str, rows))}, which were not used, as "
            "obsCorStruct is ID there. Make it AR, or the keys NA."
        )

    def _population(self) -> Translated:
        entries, states = self.entries, self._keys("keyLogFsta")
        for row in (r for r in range(1, self.fleets) if max(states[r].values()) != ABSENT):
            raise entries["keyLogFsta"].refusal(
                "gives a second fleet an F of its own, which state-space lacks.", row
            )
        fished = [age for age in self.ages if states[0][age] != ABSENT]
        order = list(dict.fromkeys(states[0][age] for age in fished))
        is_overruled = "f_groups" in self.overruled or "f_correlation" in self.overruled
        if order != sorted(order) and entries["corFlag"].vector(1) == [2] and not is_overruled:
            raise entries["keyLogFsta"].refusal("must number its states from the youngest age.", 0)
        yield "first_age", self.ages[0], entries["minAge"]
        yield "f_groups", {str(a): _label(k) for a, k in states[0].items()}, entries["keyLogFsta"]
        f_sds = self._table("keyVarF", 0, self._keys("keyVarF")[0], fished)
        yield "f_sd_groups", f_sds, entries["keyVarF"]
        n_sds = dict(zip(self.ages, entries["keyVarLogN"].vector(len(self.ages)), strict=True))
        yield "n_sd_groups", self._table("keyVarLogN", 0, n_sds, self.ages), entries["keyVarLogN"]
        yield from self._choice("f_correlation", "corFlag", CORRELATIONS)
        yield from self._choice("curve", "stockRecruitmentModelCode", CURVES)
        if "f_bar_ages" in self.overruled:
            return
        first, last = entries["fbarRange"].vector(2)
        if first > last:
            raise entries["fbarRange"].refusal(f"is reversed. Write {last} {first}.", 0)
        if not self.ages[0] <= first <= last <= self.ages[-1]:
            raise entries["fbarRange"].refusal(f"must lie within {_ages_text(self.ages)}.", 0)
        yield "f_bar_ages", [first, last], entries["fbarRange"]

    def _scaled_years(self) -> Translated:
        counter = self.entries.get("noScaledYears")
        if counter is None or not (count := counter.vector(1)[0]):
            return
        if not {"keyScaledYears", "keyParScaledYA"} <= self.entries.keys():
            raise counter.refusal("needs keyScaledYears and keyParScaledYA.", 0)
        entry = self.entries["keyScaledYears"]
        years = entry.vector(count)
        if len(set(years)) < count:
            raise entry.refusal("has a year twice.", 0)
        rows = self.entries["keyParScaledYA"].matrix(count, len(self.ages))
        tables = [dict(zip(map(str, self.ages), map(_label, row), strict=True)) for row in rows]
        labels = [
            _label(r[0]) if len(set(r)) == 1 else t for r, t in zip(rows, tables, strict=True)
        ]
        yield "scaled_years", dict(zip(map(str, years), labels, strict=True)), entry

    def _ages_of(self, *sources: Input) -> list[int]:
        """From the youngest to the oldest. Those past maxAge will be pooled."""
        ages = [
            min(int(a), self.ages[-1]) for s in sources for a in s.rows["age"].dropna().unique()
        ]
        return list(range(min(ages), max(ages) + 1)) if ages else []

    def _check_ages(self, sources: Sequence[Input]) -> None:
        ages = self._ages_of(*sources)
        if ages != self.ages:
            entry = self.entries["minAge" if ages[0] != self.ages[0] else "maxAge"]
            raise entry.refusal(
                f"gives {_ages_text(self.ages)}, but the data have {_ages_text(ages)}.", 0
            )

    def _check_pairing(self, indices: Sequence[Input]) -> None:
        entry = self.entries["keyLogFpar"]
        if len(indices) != self.fleets - 1:
            names = listed(f"'{index.name}'" for index in indices) or "none"
            raise entry.refusal(
                f"has {counted(self.fleets - 1, 'row')} after the catch's, one for each index, "
                f"but this run has {len(indices)}: {names}. Bind one index for each row, or "
                "delete that fleet from every key. 'fishdb diagnose' leaves out each index in turn."
            )
        catchabilities, errors = self._keys("keyLogFpar"), self._keys("keyVarObs")
        for row, index in enumerate(indices, 1):
            if index.name == CATCH:
                raise entry.refusal(f"cannot serve an index called '{CATCH}'. Rename it.", row)
            # An index of absolute numbers has no catchability, so its errors tell its ages.
            keys = catchabilities if max(catchabilities[row].values()) != ABSENT else errors
            keyed, ages = [a for a in self.ages if keys[row][a] != ABSENT], self._ages_of(index)
            if keyed != (ages or self.ages[:1]):
                is_misplaced = any(keyed == (self._ages_of(i) or self.ages[:1]) for i in indices)
                advice = REORDER if is_misplaced else "Give the row a key at just the index's ages."
                raise entry.refusal(
                    f"has {_ages_text(keyed)} in row {row + 1}, but that row goes to the index "
                    f"'{index.name}', which has {_ages_text(ages)}. " + advice,
                    row,
                )
            if not ages:
                self._check_measure(row, index)

    def _check_measure(self, row: int, index: Input) -> None:
        entry = self.entries.get("keyBiomassTreat")
        code = entry.by_fleet(self.fleets)[row] if entry else "0"
        entry = entry or self.entries["keyLogFpar"]
        if code not in MEASURES:
            known = listed(f"{key} ({meaning})" for key, meaning in MEASURES.items())
            raise entry.refusal(
                f"is {quoted(code)} for '{index.name}', which state-space lacks. It has {known}.", 0
            )
        if (measures := index.attributes.get("measures", "numbers")) != MEASURES[code]:
            raise entry.refusal(
                f"takes '{index.name}' for {MEASURES[code]}, but it measures {measures}. If the "
                f"file is right, give it measures={MEASURES[code]} with 'fishdb dataset set'.",
                0,
            )

    def _plus_groups(self, catches: Sequence[Input], indices: Sequence[Input]) -> Translated:
        entry, oldest = self.entries["maxAgePlusGroup"], self.ages[-1]
        has_plus, *flags = (flag == "1" for flag in self._flags(entry.name, "0", "1"))
        if has_plus:
            yield "plus_age", oldest, entry
        elif any(c.rows["is_plus"].any() or c.rows["age"].max() > oldest for c in catches):
            raise entry.refusal(
                f"is 0, but the catch holds fish older than {oldest}. If it should not, import it "
                "with " + Message(Option("no_plus_group"), "."),
                0,
            )
        elif older := [i.name for i in indices if (i.rows["age"].dropna() > oldest).any()]:
            raise entry.refusal(f"is 0, but '{older[0]}' has fish older than {oldest}.", 0)
        unmarked = []
        for index, flag in zip(indices, flags, strict=True):
            if not (ages := self._ages_of(index)):
                continue
            is_marked = bool(index.rows["is_plus"].any())
            if len(entry.words) == 1:  # the old layout speaks only of the catch
                flag = has_plus if ages[-1] == oldest else is_marked
            if (is_marked and not flag) or (ages[-1] == oldest and flag != has_plus):
                raise entry.refusal(
                    f"is {flag:d} for '{index.name}', which does not agree with the plus group "
                    f"of {'that index' if is_marked else 'the catch'}.",
                    0,
                )
            if flag and not is_marked:
                unmarked.append(index.name)
        if unmarked:
            yield "plus_indices", unmarked, entry

    def _observations(self, catches: Sequence[Input], indices: Sequence[Input]) -> Translated:
        states = self._keys("keyLogFsta")[0]
        caught = [age for age in self._ages_of(*catches) if states[age] != ABSENT]
        fleets = [(CATCH, caught), *((index.name, self._ages_of(index)) for index in indices)]

        def labels(name: str, row: int, ages: list[int]) -> str | dict[str, str]:
            keys = self._keys(name)[row]
            if name == "keyVarObs":
                self._table(name, row, keys, ages or self.ages[:1])
            return {str(a): _label(keys[a]) for a in ages} or _label(keys[self.ages[0]])

        for parameter, name, first in (
            ("catchability_groups", "keyLogFpar", 1),
            ("power_groups", "keyQpow", 1),
            ("error_groups", "keyVarObs", 0),
        ):
            table = {
                fleet: labels(name, row, ages)
                for row, (fleet, ages) in enumerate(fleets)
                if row >= first and (name != "keyQpow" or max(self._keys(name)[row].values()) >= 0)
            }
            if table:
                yield parameter, table, self.entries[name]
        yield from self._correlations(fleets)
        yield from self._use_of_cv(catches, indices)

    def _use_of_cv(self, catches: Sequence[Input], indices: Sequence[Input]) -> Translated:
        """SAM always uses the weights that data have: as relative ones, unless the flag is 1."""
        fleets = {CATCH: catches} | {index.name: [index] for index in indices}
        flags = self._flags("fixVarToWeight", "0", "1")
        table = {
            fleet: "fixed" if flag == "1" else "relative"
            for (fleet, sources), flag in zip(fleets.items(), flags, strict=True)
            if flag == "1" or any((source.rows["cv"] > 0).any() for source in sources)
        }
        if table:
            yield "use_cv", table, self.entries.get("fixVarToWeight", self.entries["keyVarObs"])

    def _correlations(self, fleets: Sequence[tuple[str, list[int]]]) -> Translated:
        table = {}
        for row, structure in enumerate(self._flags("obsCorStruct", "ID", "AR")):
            name, ages = fleets[row]
            if structure == "AR" and len(ages) > 1:
                if "keyCorObs" not in self.entries:
                    raise self.entries["obsCorStruct"].refusal("is AR, which needs keyCorObs.", 0)
                gaps = range(ages[0], ages[-1])
                table[name] = self._table("keyCorObs", row, self._keys("keyCorObs")[row], gaps)
        if table:
            yield "correlation_groups", table, self.entries["keyCorObs"]
