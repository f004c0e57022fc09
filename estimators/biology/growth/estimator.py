"""The declaration of growth, and its runs as weights at age."""

from dataclasses import replace

from estimators.biology import groups
from estimators.biology.at_age import served_rows
from estimators.biology.growth import aged, tagged
from estimators.biology.growth.parameters import GrowthParameters
from estimators.common.samples.curves import served_weights
from estimators.common.samples.fish import length_basis_of, length_unit_of
from estimators.common.tagging.histories import TAGS
from estimators.contract import Estimator, Input, Inputs, PastRun, Quantity, Role
from estimators.declarations import fish_count, pure_number, yearly_rate
from estimators.errors import InputError
from estimators.figures import Plot
from estimators.registry import VERSIONS
from estimators.result import Result
from estimators.units import ON_1_JANUARY, Rule, RunFacts, basis_in, unit_in

LENGTH_BASIS = length_basis_of("samples", "tags")


def estimate(inputs: Inputs, given: GrowthParameters) -> Result:
    return (tagged if "tags" in inputs else aged).estimate(inputs, given)


def as_weights(name: str, run: PastRun) -> Input:
    """A stored run as weights at age, of the type of its length-weight run."""
    rows = served_rows(run, "weight")
    if rows.empty:
        raise InputError(
            f"The growth run '{name}' has no weights. Run it on aged fish, with a length-weight "
            "run in the role length_weight."
        )
    return served_weights(name, rows, run)


def _timed(basis: Rule) -> Rule:
    """The rule that adds the time of year to a basis."""

    def rule(run: RunFacts) -> str:
        time = "at the time of sampling"
        if run.parameters.get("fractional_ages"):
            part = run.parameters["weight_time"]
            time = f"at {part:g} of the year" if part else ON_1_JANUARY
        return " ".join(filter(None, (basis(run), time)))

    return rule


def _length(name: str, label: str, description: str, basis: Rule = LENGTH_BASIS) -> Quantity:
    unit = length_unit_of("samples", "tags")
    return Quantity(
        name, "unit of length", description, unit, basis, label=label, dimension="length"
    )


ESTIMATOR = Estimator(
    name="growth",
    version=VERSIONS["growth"],
    summary="Von Bertalanffy growth from ages or tags, and weight at age",
    citation="von Bertalanffy (1938); Fabens (1965)",
    roles=(
        replace(groups.SAMPLES, description="aged fish", alternative="ages"),
        replace(TAGS, takes_several=True, alternative="tags"),
        Role(
            "length_weight", "turns lengths into weights", runs=("length-weight",), is_optional=True
        ),
    ),
    parameters=GrowthParameters,
    common_parameters=("errors", "by_sex", "weight_time", "plus_age"),
    quantities=(
        _length("l_inf", "L∞", "the length that growth tends to"),
        yearly_rate("k", "K", "how fast length nears l_inf"),
        Quantity("t0", "years", "the age at which the curve has no length", label="t0"),
        _length("sigma", "Residual SD", "SD about the curve, with additive errors"),
        pure_number("sigma_log", "Residual SD of ln L", "the same, with lognormal errors"),
        fish_count("fish", "Fish fitted", "fish in the fit"),
        _length("mean_length", "Mean length", "at each whole age", _timed(LENGTH_BASIS)),
        Quantity(
            "weight",
            "unit of weight",
            "mean weight at each whole age",
            unit_in("length_weight", "weight"),
            _timed(basis_in("length_weight", "weight")),
            label="Mean weight",
            dimension="weight",
        ),
        pure_number("spread_factor", "Spread factor", "mean weight over the weight on the curve"),
        _length("observed", "Observed", "mean of a class of age; its limits are the extremes"),
        _length("fitted", "Fitted", "the curve, with age as its coordinate"),
        _length("observed_increment", "Observed", "the same of growth, by years at large"),
        _length("increment", "Fitted", "mean fitted growth of those fish"),
    ),
    estimate=estimate,
    serves_as={"weight-at-age": as_weights},
    headline=("l_inf", "k", "t0", "fish"),
    category="biology",
    figures=(
        Plot(
            "growth",
            "Length against age, with the fitted curve. Each point is the mean of a class of age, "
            "and its bar runs from the shortest fish to the longest.",
            ("observed",),
            against="coordinate",
            fits={"observed": "fitted"},
            split_by="sex",
            x_label="Age (years)",
            y_label="Length ({unit})",
        ),
        Plot(
            "increments",
            "Growth against time at large. Each point is the mean of a class, and its bar spans "
            "the class's fish. The line joins the fitted means of the same fish.",
            ("observed_increment",),
            against="coordinate",
            fits={"observed_increment": "increment"},
            x_label="Years at large",
            y_label="Growth ({unit})",
        ),
        Plot("weight-at-age", "Mean weight at age.", ("weight",), against="age"),
    ),
)
