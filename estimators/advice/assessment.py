"""F and numbers by year and age, from any run that has them, or from a tagging F or selectivity."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.advice.roles import APICAL, SOURCES_OF_F, AdviceParameters
from estimators.common.parameters import age_pair
from estimators.common.population.year_age import Span, covering_rows, in_order
from estimators.common.tagging.tagging_f import tagging_f
from estimators.contract import Input, Inputs, PastRun
from estimators.errors import InputError
from estimators.result import Result, listed
from estimators.units import ages_basis, ages_in
from measures import factor_between

FORECAST = "forecast"
AFTER_RELEASE = "after release"
GROUP_OF_FISH = re.compile(r"(females?|males?|area|morph)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Assessment:
    """The F and N by year and age that advice is built on.

    Matrices cover `span`, which ends with the last year of data on F. NaN is a missing cell.
    kept_share: the share of F that is not deaths after release.
    n: in single fish, unless the run does not state their unit.
    n_next: by age on the 1 January after `span`, as far as the run gives it from a survey.
    f_bar_ages: None where F is apical.
    """

    name: str
    run: PastRun | None
    span: Span
    f: np.ndarray
    kept_share: np.ndarray
    n: np.ndarray
    n_next: np.ndarray
    f_bar_ages: tuple[int, int] | None

    @property
    def last_year(self) -> int:
        return int(self.span.years[-1])

    def level(self, f: np.ndarray) -> np.ndarray:
        """F at age as one number: its mean over f_bar_ages, or else its largest."""
        if self.f_bar_ages is None:
            return f.max(axis=-1)
        return f[..., self.span.columns_of(self.f_bar_ages, "f_bar_ages")].mean(axis=-1)


def stated_unit(run: PastRun | None, quantity: str) -> str | None:
    """A quantity's unit in a run. None where there is no run, or it states none."""
    return run.units.get(quantity, (None, None))[0] if run else None


def assessment_of(inputs: Inputs, given: AdviceParameters, result: Result) -> Assessment:
    """Read the run that is bound to the role assessment."""
    source = inputs["assessment"]
    run = source.run
    assert run is not None
    f = _total_f(source, result)
    last_catch = last_catch_of(source)
    span = span_to_last_year(f, last_catch, inputs, given, result)
    total = span.matrix_of(f)
    if last_catch is None and given.last_year is None and not np.nan_to_num(total[-1]).any():
        result.warn(
            "last-year",
            f"'{source.name}' has an F of 0 at every age in {span.years[-1]}, which was taken as "
            "its last year of catch. Set last_year: to the year before if that row only holds "
            "survivors, or to that year if the fishery was closed.",
        )
    released = np.nan_to_num(span.matrix_of(_at_age(run, "f", AFTER_RELEASE)))
    n = pd.concat([_at_age(run, "n"), _at_age(run, "n_next")]).drop_duplicates(["year", "age"])
    with_next = replace(span, years=np.append(span.years, span.years[-1] + 1))
    numbers = with_next.matrix_of(n) * (factor_between(stated_unit(run, "n"), "fish") or 1.0)
    if (total < 0).any() or (numbers < 0).any():
        raise InputError(f"The run '{source.name}' has a negative f or n. Are they logs?")
    result.drop(
        f"ages of '{source.name}'",
        "they have n but no f, so their fish are missing here. Record their f, as 0 if unfished",
        sorted(set(n.loc[n["value"] > 0, "age"]) - set(span.ages)),
        warn=True,
    )
    # Programs print 0 for the recruits of the survivors' year, which they do not estimate.
    is_blank = numbers[-1] == 0
    result.drop(f"ages of n in {with_next.years[-1]}", "0 is no estimate", span.ages[is_blank])
    return Assessment(
        name=source.name,
        run=run,
        span=span,
        f=total,
        kept_share=1 - released / np.where(total > 0, total, 1),
        n=numbers[:-1],
        n_next=np.where(is_blank, np.nan, numbers[-1]),
        f_bar_ages=f_bar_ages_of(run, given, result),
    )


def last_catch_of(source: Input) -> int | None:
    """A run's last year of catch: its `last_year`, or else the one that `stock_status` takes."""
    assert source.run is not None
    if isinstance(stated := source.run.parameters.get("last_year"), int | float):
        return int(stated)
    rows = source.run.estimates
    is_total = rows[["series", "age", "cohort"]].isna().all(axis=1)
    years = rows.loc[is_total & rows["quantity"].isin(["catch", "landings"]), "year"].dropna()
    return source.context.last_catch or (int(years.max()) if len(years) else None)


def require_numbers(assessment: Assessment, result: Result) -> None:
    """Refuse an assessment with no N, and warn where its N has no unit."""
    if np.isnan(assessment.n).all() and np.isnan(assessment.n_next).all():
        raise InputError(f"The run '{assessment.name}' has no n by year and age.")
    if not factor_between(stated_unit(assessment.run, "n"), "fish"):
        result.warn(
            "unit-not-stated",
            f"The run '{assessment.name}' does not say whether its n is in fish or thousands, so "
            "numbers and biomasses here have no unit. Record it again with the unit of n.",
        )


def _at_age(run: PastRun, quantity: str, series: str | None = None) -> pd.DataFrame:
    rows = run.estimates[run.estimates["quantity"] == quantity].dropna(subset=["year", "age"])
    return rows[rows["series"].isna() if series is None else rows["series"] == series]


def _total_f(source: Input, result: Result) -> pd.DataFrame:
    """The rows of the whole stock's F by year and age.

    Sexes or areas that each have their own F are pooled so that as many fish survive.
    """
    run, rows = source.run, source.rows
    assert run is not None
    if not (total := _at_age(run, "f")).empty:
        return total
    named = rows.loc[(rows["quantity"] == "f") & rows["age"].notna(), "series"].dropna()
    groups = [name for name in named.unique() if not name.startswith(FORECAST)]
    if not groups:
        raise InputError(
            f"The run '{source.name}' ({run.estimator}) has no f by year and age, so it gives no "
            "selectivity."
        )
    f, n = (
        pd.concat(_at_age(run, quantity, group) for group in groups).pivot(
            index=["year", "age", "is_plus"], columns="series", values="value"
        )
        for quantity in ("f", "n")
    )
    n, are_alike = n.reindex_like(f), np.allclose(f.min(axis=1), f.max(axis=1), rtol=1e-4, atol=0)
    has_numbers = n.notna().any().all()
    # Fleets' parts may be alike too, and those add up.
    if not has_numbers and not (are_alike and all(map(GROUP_OF_FISH.match, groups))):
        raise InputError(
            f"The run '{source.name}' has f only for {listed(groups)}, and no n for each to pool "
            "them by. Record the whole stock's f at age, with no series."
        )
    pooled = f.mean(axis=1)
    if not are_alike:
        alive = n.sum(axis=1, skipna=False)
        survival = (n * np.exp(-f)).sum(axis=1, skipna=False) / alive
        pooled = (-np.log(survival)).clip(lower=0).where(alive != 0, pooled)
    (result.note if are_alike else result.warn)(
        "pooled-groups",
        f"The run '{source.name}' holds {listed(groups)} apart. Here they are one stock, with one "
        + ("F, which they share." if are_alike else "F, weighted by their numbers, and one M."),
    )
    return pooled.rename("value").reset_index()


def span_to_last_year(
    rows: pd.DataFrame, stated: int | None, inputs: Inputs, given: AdviceParameters, result: Result
) -> Span:
    """The years and ages of an F, up to the last year of catch.

    `stated` is the source's own last year of catch. Its F may go on into a survey year.
    """
    first, final = int(rows["year"].min()), int(rows["year"].max())
    last = min(stated, final) if stated is not None and stated >= first else final
    last = last if given.last_year is None else given.last_year
    if not first <= last <= final:
        raise InputError(f"last_year is {last}, but there is F for {first}–{final}.")
    result.resolve(last_year=last)
    if given.last_year is None:
        result.drop("years of F", "they lie past the last catch", range(last + 1, final + 1))
    ages = np.arange(int(rows["age"].min()), int(rows["age"].max()) + 1)
    has_plus = given.plus_group
    if has_plus is None:
        # A table of results seldom marks its plus group, but the weights of the same ages do.
        marked = [rows, *(source.rows for source in inputs.all("weights"))]
        has_plus = any(own.loc[own["age"] == ages[-1], "is_plus"].any() for own in marked)
    return Span(np.arange(first, last + 1), ages, has_plus)


def _yearly_f_basis(run: PastRun) -> str:
    return run.units.get("f_bar", run.units.get("f_reported", (None, None)))[1] or ""


def f_bar_ages_of(
    run: PastRun | None, given: AdviceParameters, result: Result
) -> tuple[int, int] | None:
    """The ages of the mean F: as given, or else the run's. None means that F is apical."""
    ages = given.f_bar_ages or (ages_in(_yearly_f_basis(run)) if run else None)
    if run and not ages and (stated := run.parameters.get("f_bar_ages")) is not None:
        ages = age_pair(stated)
        if ages is None:
            raise InputError(
                f"The assessment's f_bar_ages, {stated}, is not a first and a last age. Set "
                "f_bar_ages here, as in 2-4."
            )
    result.resolve(f_bar_ages=ages and in_order(ages, "f_bar_ages"))
    return ages


def warn_of_f_basis(assessment: Assessment, given: AdviceParameters, result: Result) -> None:
    """Warns where the assessment's own yearly F cannot be set beside the F's given here."""
    run, ages = assessment.run, assessment.f_bar_ages
    if run is None or given.f_bar_ages or not run.units.keys() & {"f_bar", "f_reported"}:
        return
    theirs = _yearly_f_basis(run)
    is_plain_mean = ages_in(theirs) or "f_reported" not in run.units
    is_alike = is_plain_mean if ages else theirs.startswith("apical")
    if not is_alike:
        ours = f"unweighted, {ages_basis(*ages)}" if ages else APICAL
        result.warn(
            "f-basis",
            f"The assessment's yearly F ({theirs or 'basis not stated'}) cannot be compared with "
            f"the F's here ({ours}). Set f_bar_ages to choose their basis.",
        )


def assessment_or_substitute(
    inputs: Inputs, given: AdviceParameters, oldest: int, result: Result
) -> Assessment:
    """The F by year and age of an assessment, or of a tagging F or selectivity in its place.

    The plus group of those two is spread over the ages up to `oldest`.
    """
    bound = [role for role in SOURCES_OF_F if role in inputs]
    if len(bound) > 1:
        raise InputError(f"Bind only one of {listed(bound)}.")
    if not bound:
        choices = {"assessment": "run:RUN", "tagging_f": "DATASET", "selectivity": "DATASET"}
        remedies = [{"inputs": {role: name}} for role, name in choices.items()]
        raise InputError("Name the source of F.", remedies=remedies)
    if "assessment" in inputs:
        return assessment_of(inputs, given, result)
    source = inputs[bound[0]]
    rows = source.rows
    if "selectivity" in inputs:
        total = kept = rows["selectivity"].to_numpy()
        ends = (rows.assign(year=rows[end]) for end in ("first_year", "last_year"))
        rows = pd.concat(ends)
    else:
        kept, total = _kept_and_total(source, result)
    span = _spread_plus_group(
        span_to_last_year(rows, None, inputs, given, result), oldest, source, result
    )
    places = covering_rows(source, span)
    f, f_kept = (np.append(values, np.nan)[places] for values in (total, kept))
    return Assessment(
        name=source.name,
        run=source.run,
        span=span,
        f=f,
        kept_share=np.divide(f_kept, f, out=np.ones(span.shape), where=f > 0),
        n=np.full(span.shape, np.nan),
        n_next=np.full(len(span.ages), np.nan),
        f_bar_ages=f_bar_ages_of(None, given, result),
    )


def _kept_and_total(source: Input, result: Result) -> tuple[np.ndarray, np.ndarray]:
    rates = tagging_f(source, None, Result())
    if (is_unknown := np.isnan(rates.after_release)).any():
        are_released = source.run or source.attributes.get("release_mortality")
        (result.warn if are_released or not is_unknown.all() else result.note)(
            "no-release-deaths",
            f"The tagging F '{source.name}' gives no deaths after release in {is_unknown.sum()} of "
            f"its {len(is_unknown)} cells, so F there is that of the kept catch alone.",
        )
    return rates.kept, rates.kept + np.nan_to_num(rates.after_release)


def _spread_plus_group(span: Span, oldest: int, source: Input, result: Result) -> Span:
    """The span with its plus group spread over the ages up to `oldest`.

    Tags pool ages early, while fish go on growing and maturing.
    """
    pooled = span.ages[-1]
    if oldest <= pooled or not source.rows.loc[source.rows["age"] == pooled, "is_plus"].any():
        return span
    (result.warn if "f" in source.rows or source.run else result.note)(
        "pooled-f",
        f"'{source.name}' has one value for ages {pooled} and older, which ages {pooled}–{oldest} "
        "all take here. If the older fish are fished less, their survival is too low.",
    )
    return replace(span, ages=np.arange(span.ages[0], oldest + 1))
