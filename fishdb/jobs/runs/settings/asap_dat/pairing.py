"""Pairs an ASAP file's fleets and indices with a run's inputs, by name."""

from collections.abc import Collection, Iterable
from itertools import filterfalse
from math import isclose
from typing import Any

from estimators.contract import Input, Inputs
from estimators.result import RunNote, RunWarning
from fishdb.errors import InvalidInputError, Place, listed
from fishdb.formats.stocks.asap_file import AVERAGE_MONTH, AsapFile
from fishdb.jobs.runs.settings.asap_dat.translation import NO_CV, Translation, by_years, cv_of
from fishdb.kinds import kinds_about
from fishdb.messages import Message, Remedy

INDEX_ROLE = "index"
CODE = "settings-pairing"
PRECISION = "catch-precision"
COMPOSITIONS = ("age-composition", "weight-composition")
WITH_ALL_AGES = ("catch-at-age", "weight-at-age", "maturity", "fecundity")


def _fleet_of(source: Input) -> str:
    return str(source.attributes.get("fleet") or source.name)


def _are_discards(source: Input) -> bool:
    return source.attributes.get("component") == "release-deaths"


def _blanks(sources: Iterable[Input], column: str, value: float) -> dict[str, Any]:
    """By fleet or index, a table that gives `value` to the years whose `column` is blank."""
    found = {}
    for source in sources:
        if years := source.rows.loc[source.rows[column].isna(), "year"].tolist():
            found[_fleet_of(source)] = by_years(dict.fromkeys(years, value))
    return found


def _span(values: range) -> str:
    return f"{values[0]}–{values[-1]}"


class Pairing:
    """A file and the inputs that it is to govern. They must have the same shape.

    `overruled` names the parameters that the run is given in place of the file's.
    """

    def __init__(
        self, name: str, file: AsapFile, inputs: Inputs, overruled: Collection[str]
    ) -> None:
        self.name, self.file, self.overruled = name, file, overruled
        self.sources = [source for own in inputs.by_role.values() for source in own]
        self.catches = self._of_kinds(*kinds_about("catch"))
        self.bound = {source.name: source for source in inputs.all(INDEX_ROLE)}
        self.indices = [i for i in file.indices if i.is_used and i.name in self.bound]
        self.switched_off = [i.name for i in file.indices if not i.is_used]
        self.left_out = [(INDEX_ROLE, name) for name in self.switched_off if name in self.bound]
        self._check_fleets()
        self._check_indices()
        self._check_years()
        self.ages = self._ages()
        self._check_precision()

    def parameters(self) -> dict[str, Any]:
        """The file's settings, and what ASAP takes where the data state no CV or sample size."""
        precision, names = self._of_kinds(PRECISION), [index.name for index in self.indices]
        aged = [
            source
            for source in self._of_kinds(*COMPOSITIONS)
            if _fleet_of(source) in names and source.attributes.get("describes") != "catch"
        ]
        found = Translation(self.name, self.file, self.ages[0], self.indices).parameters() | {
            "start_multiplier": "as-catch",
            "catch_cv": _blanks(filterfalse(_are_discards, precision), "cv", NO_CV),
            "discard_cv": self._cvs_of_no_discards()
            | _blanks(filter(_are_discards, precision), "cv", NO_CV),
            "index_cv": _blanks((self.bound[name] for name in names), "cv", NO_CV),
            "index_sample_size": _blanks(aged, "sample_size", 0),
        }
        return {k: (v or None) if isinstance(v, dict) else v for k, v in found.items()}

    def note(self) -> RunWarning:
        """What was paired. It is a warning where the data are not those that the file fits."""
        said = [f"{self.name} gave the settings, for ages {_span(self.ages)}, and no data."]
        if self.switched_off:
            said.append(f"It switches off {listed(self.switched_off)}.")
        if lacking := self._lacking():
            said.append(f"The run lacks {listed(lacking)}, so its fit is not the file's.")
        if "index_month" in self.overruled:
            return (RunWarning if lacking else RunNote)(CODE, " ".join(said))
        if inexact := [i for i in self.indices if not i.is_timing_exact]:
            months = (
                f"{i.name} {i.month:g}" + " (the year's mean numbers)" * (i.month == AVERAGE_MONTH)
                for i in inexact
            )
            said.append(f"No timing can hold these months, so index_month does: {listed(months)}.")
        if moved := [
            f"{index.name} (month {index.month:g}, timing {timing:.3g})"
            for index in self.indices
            if (timing := self.bound[index.name].attributes.get("timing")) is not None
            if index.is_timing_exact and not isclose(timing, index.timing, abs_tol=1e-3)
        ]:
            said.append(f"The stored timing was used, though the file differs: {listed(moved)}.")
        return (RunWarning if moved or lacking else RunNote)(CODE, " ".join(said))

    def _cvs_of_no_discards(self) -> dict[str, Any]:
        """ASAP fits zeros for a fleet that has no discards. No dataset holds their CVs."""
        discarding = {_fleet_of(source) for source in self.catches if _are_discards(source)}
        return {
            fleet.name: by_years(
                dict(zip(self.file.years, map(cv_of, fleet.discards.cv.values), strict=True))
            )
            for fleet in self.file.fleets
            if fleet.discards.emphasis and fleet.name not in discarding
        }

    def _lacking(self) -> list[str]:
        """What the file's fit uses and the run has not, as when an import left it out."""
        released = set(map(_fleet_of, self._of_kinds("released-share")))
        aged = set(map(_fleet_of, self._of_kinds(*COMPOSITIONS)))
        lacking = [
            f"the share released by {fleet.name}"
            for fleet in self.file.fleets
            if (fleet.released.values > 0).any() and fleet.name not in released
        ]
        lacking += [
            f"the ages of {index.name}"
            for index in self.indices
            if index.fits_ages and (index.at_age > 0).any() and index.name not in aged
        ]
        if self.file.is_fecundity and not self._of_kinds("fecundity", "maturity"):
            lacking.append("the fecundity")
        return lacking

    def _of_kinds(self, *kinds: str) -> list[Input]:
        return [source for source in self.sources if source.kind in kinds]

    def _refusal(self, *cause: str | Message | Remedy) -> InvalidInputError:
        return InvalidInputError(*cause, place=Place(self.name))

    def _check_fleets(self) -> None:
        ours = list(dict.fromkeys(map(_fleet_of, self.catches)))
        theirs = [fleet.name for fleet in self.file.fleets]
        if set(ours) != set(theirs):
            raise self._refusal(
                f"its fleets are {listed(theirs)}, but the run's catches are of "
                f"{listed(ours) or 'none'}. A catch is paired by its attribute fleet."
            )

    def _check_indices(self) -> None:
        known = [index.name for index in self.file.indices]
        used = [i.name for i in self.file.indices if i.is_used and (i.total.values > 0).any()]
        faults = []
        if lacking := [name for name in used if name not in self.bound]:
            faults.append(f"it fits {listed(lacking)}, which the run does not have")
        if surplus := [name for name in self.bound if name not in known]:
            faults.append(f"it has no settings for the run's {listed(surplus)}")
        if faults:
            raise self._refusal(
                f"{', and '.join(faults)}. Indices are paired by name. Bind the file's with ",
                Remedy(inputs={INDEX_ROLE: ",".join(used)}),
                ".",
            )

    def _check_years(self) -> None:
        stored = [int(year) for source in self.catches for year in source.rows["year"]]
        ours, theirs = range(min(stored), max(stored) + 1), self.file.years
        ends = {"first_year": 0, "last_year": -1}
        differ = {
            name: theirs[at]
            for name, at in ends.items()
            if ours[at] != theirs[at] and name not in self.overruled
        }
        if differ:
            cause = f"its years are {_span(theirs)}, but the run's catches cover {_span(ours)}."
            if theirs[0] < ours[0] or theirs[-1] > ours[-1]:
                raise self._refusal(cause)
            raise self._refusal(cause, " To fit the file's, give ", Remedy(parameters=differ), ".")

    def _ages(self) -> range:
        """The data's true ages, which the file knows only by their places."""
        aged = self._of_kinds(*WITH_ALL_AGES) or self._of_kinds(*COMPOSITIONS)
        stored = [int(age) for source in aged for age in source.rows["age"]]
        ages = range(min(stored, default=0), max(stored, default=-1) + 1)
        if len(ages) != self.file.age_count:
            raise self._refusal(
                f"it has {self.file.age_count} ages, but the run's data have {len(ages)}"
                + (f" ({_span(ages)})." if ages else ".")
            )
        return ages

    def _check_precision(self) -> None:
        """Refuse to fit with default CVs, as the fit would pass for the file's."""
        stored = set(map(_fleet_of, self._of_kinds(PRECISION)))
        lacking = [fleet.name for fleet in self.file.fleets if fleet.name not in stored]
        if lacking and not {"catch_cv", "catch_sample_size"} <= set(self.overruled):
            raise self._refusal(
                f"its CVs and sample sizes are data, and the run has no {PRECISION} dataset for "
                f"{listed(lacking)}. Import the file again to store them, or set catch_cv and "
                "catch_sample_size."
            )
