"""Fishing mortality, selectivity and M from the tags that fishers report.

Hoenig et al. (1998) and Jiang et al. (2007), in the separable form of Bacheler et al. (2008).
"""

from dataclasses import replace

from estimators.common.parameters import NATURAL_MORTALITY
from estimators.common.tagging.histories import TAGS
from estimators.common.tagging.recovery_tables import RECOVERIES
from estimators.contract import Estimator, Inputs, Quantity, Role
from estimators.declarations import pure_number, yearly_rate
from estimators.registry import VERSIONS
from estimators.result import Result
from estimators.tagging import figures
from estimators.tagging.tag_return import as_input, checks, output
from estimators.tagging.tag_return.parameters import TagReturn
from estimators.tagging.tag_return.plus_group import fitted_model


def estimate(inputs: Inputs, given: TagReturn) -> Result:
    model, fit = fitted_model(inputs, given)
    result = model.result
    checks.warn_of_search(model, fit, result)
    checks.warn_if_confounded(model, fit, result)
    checks.warn_if_types_differ(model, fit, result)
    checks.warn_of_season(model, fit, result)
    goodness = output.goodness_of_fit(model, fit)
    factor = output.variance_factor(given, goodness, result)
    output.add_rates(model, fit, factor, result)
    output.add_goodness_of_fit(model, fit, goodness, result)
    if not fit.flat_directions.size:
        result.covariance = factor * fit.natural_covariance()
    return result


BY_RELEASE = "by fate (series), year of release (cohort), age at release and year"

ESTIMATOR = Estimator(
    name="tag-return",
    version=VERSIONS["tag-return"],
    summary="F, selectivity and M from tag returns",
    citation="Hoenig et al. (1998), Jiang et al. (2007), Bacheler et al. (2008)",
    roles=(
        replace(TAGS, alternative="dated"),
        Role("releases", "fish tagged, by year and age", ("tag-releases",), alternative="grouped"),
        RECOVERIES,
        NATURAL_MORTALITY,
    ),
    parameters=TagReturn,
    common_parameters=(
        "reporting_rate",
        "m",
        "reference_age",
        "tag_survival",
        "shedding",
        "release_mortality",
    ),
    quantities=(
        yearly_rate("f_full", "Full F", "harvest F at reference_age"),
        yearly_rate(
            "f_release_full", "Full release rate", "rate of catch and release at reference_age"
        ),
        yearly_rate("f", "F", "all fishing deaths; the harvest's have the series harvest"),
        yearly_rate("f_release", "Release rate", "rate of catch and release"),
        yearly_rate(
            "f_new",
            "F before mixing",
            "the full rate on fish in their year of release, before they mix",
        ),
        pure_number("selectivity", "Selectivity", "by period (its first year) and age"),
        yearly_rate("m", "M", "natural mortality, by the first year and age of its block"),
        pure_number(
            "reporting_rate",
            "Reporting rate",
            "λ; λ′ has the series releases, and a tag type its own",
        ),
        pure_number("log_likelihood", "Log likelihood", "without the multinomial constant"),
        pure_number("aic", "AIC", "Akaike's information criterion"),
        pure_number("c_hat", "Overdispersion, ĉ", "Pearson's χ² over its degrees of freedom"),
        pure_number("qaicc", "QAICc", "AIC corrected for c_hat and for sample size"),
        Quantity("observed", "tags", f"tags reported, {BY_RELEASE}", label="Observed"),
        Quantity("fitted", "tags", f"tags expected, {BY_RELEASE}", label="Fitted"),
        pure_number("residual", "Residual", f"Pearson residual, {BY_RELEASE}"),
    ),
    estimate=estimate,
    serves_as={"tagging-f": as_input.as_tagging_f, "selectivity": as_input.as_selectivity},
    headline=("f_full", "f_release_full", "aic"),
    corrections={
        2: "The default plus group no longer pools old ages whose returns differ, and a tag number "
        "that was used again after the end no longer removes its first fish. An end in "
        "mid-year no longer shortens a year that a table shows to be whole."
    },
    category="tagging",
    figures=figures.TAG_RETURN,
)
