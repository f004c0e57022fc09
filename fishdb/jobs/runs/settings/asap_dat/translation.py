"""Translates the settings of an ASAP file into parameters of multi-fleet. It reads no data."""

from collections.abc import Callable, Iterable, Mapping
from itertools import groupby
from typing import Any

from estimators.assessment.multi_fleet.parameters import CURVE_PARAMETERS
from estimators.assessment.multi_fleet.problem import Form
from fishdb.errors import InvalidInputError, Place
from fishdb.formats.stocks import asap_file
from fishdb.formats.stocks.asap_file import AsapFile, Curve, Fleet, Index, Penalty

NO_CV = 100.0
"""What ASAP takes for a CV of zero or less."""

FORMS: dict[int, Form] = {
    asap_file.BY_AGE: "by-age",
    asap_file.LOGISTIC: "logistic",
    asap_file.DOUBLE_LOGISTIC: "double-logistic",
}
WEIGHTINGS = {1: "none", 2: "numbers", 3: "biomass"}
FIRST_NUMBERS_TOWARDS = {1: "equilibrium", 2: "start"}


def by_years(values: Mapping[int, Any]) -> dict[str, Any]:
    """A table by year, with each run of equal values under one range, such as 1982-2003."""
    table = {}
    runs = groupby(enumerate(sorted(values)), lambda at: (at[1] - at[0], values[at[1]]))
    for (_, value), run in runs:
        years = [year for _, year in run]
        table[f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])] = value
    return table


def cv_of(stated: float) -> float:
    return stated if stated > 0 else NO_CV


def _penalty(penalty: Penalty) -> list[float] | None:
    return [penalty.weight, cv_of(penalty.cv)] if penalty.weight else None


def _by_name(parts: Iterable[Any], value_of: Callable[[Any], Any]) -> dict[str, Any]:
    """A table by fleet or by index, without those whose value is None."""
    return {part.name: value for part in parts if (value := value_of(part)) is not None}


class Translation:
    """A file's settings, for data whose youngest age is `first_age` and for these indices."""

    def __init__(self, name: str, file: AsapFile, first_age: int, indices: list[Index]) -> None:
        self.name, self.file, self.indices = name, file, indices
        self.ages = range(first_age, first_age + file.age_count)

    def parameters(self) -> dict[str, Any]:
        """Every parameter that the file decides. One that it leaves unset is None, or empty."""
        return self._of_stock() | self._of_fleets() | self._of_indices()

    def _of_stock(self) -> dict[str, Any]:
        file = self.file
        recruit_cv = by_years(dict(zip(file.years, map(cv_of, file.recruit_cv), strict=True)))
        return {
            "f_bar_ages": self._true_ages(file.f_report_ages, "the mean F"),
            "f_bar_weighting": self._chosen(
                WEIGHTINGS, file.f_report_weighting, "the weighting of the mean F"
            ),
            "steepness": file.steepness,
            "steepness_penalty": _penalty(file.steepness_penalty),
            "unfished_recruits": file.scaler if file.is_scaler_recruits else None,
            "unfished_ssb": None if file.is_scaler_recruits else file.scaler,
            "unfished_penalty": _penalty(file.scaler_penalty),
            "recruit_cv": recruit_cv if len(recruit_cv) > 1 else cv_of(file.recruit_cv[0]),
            "recruit_emphasis": file.recruit_emphasis,
            "first_numbers": file.first_numbers.tolist(),
            "first_numbers_penalty": _penalty(file.first_numbers_penalty),
            "first_numbers_towards": self._chosen(
                FIRST_NUMBERS_TOWARDS, file.first_numbers_flag, "the first year's option"
            ),
            "max_selectivity": 1.0,
            "max_f": file.f_max,
            "ignore_starts": file.ignores_guesses,
            "likelihood_constants": file.has_constants,
            **{f"estimate_{name}": name in file.estimated for name in asap_file.PHASES},
        }

    def _of_fleets(self) -> dict[str, Any]:
        fleets = self.file.fleets
        curves = {f"block {n}": curve for n, curve in enumerate(self.file.curves, 1)}
        blocks = _by_name(fleets, self._blocks)
        used = {block for own in blocks.values() for block in own.values()}
        return {
            "selectivity_periods": None,
            "selectivity_blocks": blocks,
            **self._of_curves("selectivity", {k: v for k, v in curves.items() if k in used}),
            "totals_in": "weight",
            "zero_catch": "fitted",
            "fleet_ages": _by_name(fleets, lambda f: self._true_ages(f.ages, f.name)),
            "catch_emphasis": _by_name(fleets, lambda f: f.landings.emphasis),
            "discard_emphasis": _by_name(fleets, lambda f: f.discards.emphasis),
            "first_f": _by_name(fleets, lambda f: f.first_f),
            "first_f_penalty": _by_name(fleets, lambda f: _penalty(f.first_f_penalty)),
            "f_steps_penalty": _by_name(fleets, lambda f: _penalty(f.f_steps_penalty)),
        }

    def _of_indices(self) -> dict[str, Any]:
        indices = self.indices
        curves = _by_name(indices, lambda i: None if i.linked_fleet > 0 else i.curve)
        return {
            **self._of_curves("index_selectivity", curves),
            "index_fleet": _by_name(indices, self._linked_fleet),
            "index_ages": _by_name(indices, lambda i: self._true_ages(i.ages, i.name)),
            "index_month": _by_name(indices, lambda i: None if i.is_timing_exact else i.month),
            "fit_index_ages": _by_name(indices, lambda i: i.fits_ages),
            "index_emphasis": _by_name(indices, lambda i: i.emphasis),
            "first_q": _by_name(indices, lambda i: i.first_q),
            "first_q_penalty": _by_name(indices, lambda i: _penalty(i.first_q_penalty)),
            "q_steps_penalty": _by_name(indices, lambda i: _penalty(i.q_steps_penalty)),
        }

    def _of_curves(self, prefix: str, curves: Mapping[str, Curve]) -> dict[str, Any]:
        """The curves' forms, and the starts, held values and penalties of their parameters."""
        forms: dict[str, Form] = {}
        tables: dict[str, dict[str, dict[str, Any]]] = {"start": {}, "fixed": {}, "penalty": {}}
        for name, curve in curves.items():
            forms[name] = form = self._chosen(FORMS, curve.form, f"the selectivity of {name}")
            keys = CURVE_PARAMETERS.get(form) or map(str, self.ages)
            for key, (guess, phase, weight, cv) in zip(keys, curve.rows.tolist(), strict=True):
                value = guess + (self.ages[0] - 1) * key.endswith("midpoint")
                tables["start" if phase > 0 else "fixed"].setdefault(name, {})[key] = value
                if phase > 0 and weight:
                    tables["penalty"].setdefault(name, {})[key] = _penalty(Penalty(weight, cv))
        return {prefix: forms} | {f"{prefix}_{part}": table for part, table in tables.items()}

    def _blocks(self, fleet: Fleet) -> dict[str, str]:
        names = {n: f"block {n}" for n in range(1, len(self.file.curves) + 1)}
        return by_years(
            {
                year: self._chosen(names, block, f"the block of {fleet.name} in {year}")
                for year, block in zip(self.file.years, fleet.blocks, strict=True)
            }
        )

    def _linked_fleet(self, index: Index) -> str | None:
        if index.linked_fleet <= 0:
            return None
        names = {n: fleet.name for n, fleet in enumerate(self.file.fleets, 1)}
        return str(self._chosen(names, index.linked_fleet, f"the fleet of {index.name}"))

    def _true_ages(self, places: tuple[float, float], owner: str) -> list[int]:
        ages = dict(enumerate(self.ages, 1))
        return [self._chosen(ages, place, f"an age of {owner}") for place in places]

    def _chosen(self, choices: Mapping[int, Any], number: float, what: str) -> Any:
        """What one of the file's options, which count from 1, stands for."""
        if number not in choices:
            raise InvalidInputError(
                f"{what} is {number:g}, not a whole number from 1 to {len(choices)}.",
                place=Place(self.name),
            )
        return choices[int(number)]
