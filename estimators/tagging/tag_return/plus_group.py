"""The default plus group. Fish grow past the oldest age tagged, and may be selected otherwise."""

from dataclasses import dataclass

from scipy.special import chdtrc

from estimators.common.fitting import Fit, minimise
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result
from estimators.tagging.tag_return.data import TagRecords, pooled, tag_records
from estimators.tagging.tag_return.model import Model
from estimators.tagging.tag_return.parameters import TagReturn

FEWEST_IN_PLUS_GROUP = 10
AGES_DIFFER_BELOW = 0.01


@dataclass(frozen=True)
class _Trial:
    model: Model
    fit: Fit


def fitted_model(inputs: Inputs, given: TagReturn) -> tuple[Model, Fit]:
    """Fit the model, pooled from the oldest age tagged unless older fish are seen to differ."""
    common = Result()
    records = tag_records(inputs, given, common)

    def trial(plus_age: int | None) -> _Trial:
        own, result = given.model_copy(update={"plus_age": plus_age}), Result()
        result.warnings, result.resolved = list(common.warnings), dict(common.resolved)
        result.remedies = dict(common.remedies)
        model = Model(pooled(records, own, result), inputs, own, result)
        return _Trial(model, minimise(model.objective, model.unknowns))

    chosen = trial(given.plus_age)
    pooled_from = int(chosen.model.data.span.ages[-1])
    is_free = given.plus_age is None and chosen.model.data.has_ages
    if not is_free or (oldest := _oldest_supported(records, chosen.model)) <= pooled_from:
        return chosen.model, chosen.fit
    try:
        finer = trial(oldest)
    except InputError as error:
        chosen.model.result.warn(
            "plus-group",
            f"Ages from {pooled_from} are pooled, though tags came back up to age {oldest} or "
            f"more. Whether those ages differ could not be tested: {error} Give M for them, or "
            "set plus_age.",
        )
        return chosen.model, chosen.fit
    extra = max(len(finer.fit.point) - len(chosen.fit.point), 1)
    if chdtrc(extra, 2 * max(chosen.fit.value - finer.fit.value, 0)) < AGES_DIFFER_BELOW:
        chosen = finer
        chosen.model.result.note(
            "plus-group",
            f"The returns show that ages from {pooled_from} differ, so the plus group begins at "
            f"{oldest}, the oldest age with enough of them.",
        )
    return chosen.model, chosen.fit


def _oldest_supported(records: TagRecords, model: Model) -> int:
    """The oldest plus age that has enough returns."""
    plus_age = int(model.data.span.ages[-1])
    if records.releases["is_plus"].any():
        return plus_age
    reports = records.reports.dropna(subset="recapture_year")
    ages = (reports["age"] + reports["recapture_year"] - reports["year"]).to_numpy(int)
    numbers = reports["number"].to_numpy(float)
    while numbers[ages > plus_age].sum() >= FEWEST_IN_PLUS_GROUP:
        plus_age += 1
    return plus_age
