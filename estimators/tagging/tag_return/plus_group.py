"""The default plus group. Fish grow past the oldest age tagged, and may be selected otherwise."""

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


def fitted_model(inputs: Inputs, given: TagReturn) -> tuple[Model, Fit]:
    """Fit the model, pooled from the oldest age tagged unless older fish are seen to differ."""
    common = Result()
    records = tag_records(inputs, given, common)

    def trial(plus_age: int | None) -> tuple[Model, Fit]:
        own, result = given.model_copy(update={"plus_age": plus_age}), Result()
        result.warnings, result.resolved = list(common.warnings), dict(common.resolved)
        result.remedies = dict(common.remedies)
        model = Model(pooled(records, own, result), inputs, own, result)
        return model, minimise(model.objective, model.unknowns)

    model, fit = trial(given.plus_age)
    pooled_from = int(model.data.span.ages[-1])
    is_free = given.plus_age is None and model.data.has_ages
    if not is_free or (oldest := _oldest_supported(records, model)) <= pooled_from:
        return model, fit
    try:
        finer_model, finer_fit = trial(oldest)
    except InputError as error:
        model.result.warn(
            "plus-group",
            f"Ages from {pooled_from} are pooled, though tags came back up to age {oldest} or "
            f"more. Whether those ages differ could not be tested: {error} Give M for them, or "
            "set plus_age.",
        )
        return model, fit
    extra = max(len(finer_fit.point) - len(fit.point), 1)
    if chdtrc(extra, 2 * max(fit.value - finer_fit.value, 0)) < AGES_DIFFER_BELOW:
        model, fit = finer_model, finer_fit
        model.result.note(
            "plus-group",
            f"The returns show that ages from {pooled_from} differ, so the plus group begins at "
            f"{oldest}, the oldest age with enough of them.",
        )
    return model, fit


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
