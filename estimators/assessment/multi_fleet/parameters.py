"""The settings of the model with several fleets.

Ages and years are true ones. A setting by fleet or by index is one value for all, or a table by
name, and a name that the table lacks keeps the default. A penalty is a pair: an emphasis, which
is ASAP's lambda, and a CV.
"""

from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field

from estimators.assessment.multi_fleet.problem import Form, MeanFWeighting
from estimators.common.parameters import (
    Age,
    Number,
    Periods,
    Positive,
    Rate,
    Share,
    WithConfidence,
    WithMortality,
    WithYearsAndAges,
    described,
    no_overlap,
)
from estimators.common.population.summaries import WithMeanF

CATCH_CV, DISCARD_CV, INDEX_CV, RECRUIT_CV = 0.1, 0.3, 0.3, 1.0
CATCH_SAMPLE_SIZE, OTHER_SAMPLE_SIZE = 100.0, 50.0

CURVE_PARAMETERS: dict[Form, tuple[str, ...]] = {
    "logistic": ("midpoint", "width"),
    "double-logistic": ("midpoint", "width", "fall_midpoint", "fall_width"),
}
"""What a table of a curve calls its parameters. Those of a curve by age are the ages."""

MEAN_OF_YEAR = -1
"""The `index_month` of an index that follows the year's mean numbers."""


def _keys_as_text(table: Any) -> Any:
    return {str(key): value for key, value in table.items()} if isinstance(table, dict) else table


def _whole_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


T = TypeVar("T")
Keyed = Annotated[dict[str, T], BeforeValidator(_keys_as_text)]
Yearly = Annotated[Keyed[T], AfterValidator(no_overlap)]
"""A table by year or range of years, such as 1982-2003."""

Amount = Annotated[Number, Field(gt=0)]
Weight = Annotated[Number, Field(ge=0, le=1e12)]
Penalty = tuple[Weight, Positive]
Ages = tuple[Age, Age]
Name = Annotated[str, BeforeValidator(_whole_as_text), Field(min_length=1)]
Cvs = Positive | Keyed[Positive | Yearly[Positive]]
SampleSizes = Weight | Keyed[Weight | Yearly[Weight]]
Measure = Literal["weight", "numbers"]

BY_FLEET, BY_INDEX = "; or a table by fleet", "; or a table by index"
OR_BY_YEAR = ", which may hold tables by year"
CURVE_TABLE = "tables by age, or by midpoint, width, fall_midpoint and fall_width"
PENALTY = "the emphasis and CV of a penalty that draws"


class MultiFleet(WithConfidence, WithMeanF, WithMortality, WithYearsAndAges):
    """The parameters of multi-fleet."""

    selectivity: Form | Keyed[Form] = described(
        "the form of the fleets' curves; or a table by fleet or block", "by-age"
    )
    selectivity_periods: Periods | Keyed[Periods] | None = described(
        f"first years of the blocks, each named as in 'trawl 1995'{BY_FLEET}; by default a fleet "
        "has one block, of its own name"
    )
    index_selectivity: Form | Keyed[Form] = described(
        f"the form of the indices' curves{BY_INDEX}", "logistic"
    )
    catch_cv: Cvs = described(f"of a yearly total that has no cv{BY_FLEET}{OR_BY_YEAR}", CATCH_CV)
    discard_cv: Cvs = described("the same for dead discards", DISCARD_CV)
    index_cv: Cvs = described(f"where an index has no cv{BY_INDEX}{OR_BY_YEAR}", INDEX_CV)
    catch_sample_size: SampleSizes = described(
        f"effective size of a year's sample of ages that states none{BY_FLEET}{OR_BY_YEAR}",
        CATCH_SAMPLE_SIZE,
    )
    discard_sample_size: SampleSizes = described("the same for dead discards", OTHER_SAMPLE_SIZE)
    index_sample_size: SampleSizes = described("the same by index", OTHER_SAMPLE_SIZE)
    use_stored_errors: bool = described(
        "false puts those six settings in place of the data's own CVs and sample sizes", True
    )
    francis_rounds: Annotated[int, Field(ge=0, le=10, strict=True)] = described(
        "times to scale the sample sizes by Francis's multipliers and fit again", 0
    )
    steepness: Annotated[Number, Field(gt=0.2, le=1)] = described(
        "of the Beverton–Holt curve; it is the start if estimate_steepness is true", 1.0
    )
    estimate_steepness: bool = described("whether steepness is estimated", False)
    recruit_cv: Positive | Yearly[Positive] = described(
        "of recruitment around the curve; or a table by year", RECRUIT_CV
    )
    f_bar_weighting: MeanFWeighting = described(
        "what weighs the ages in f_bar: numbers or biomass on 1 January", "none"
    )

    totals_in: Measure | Keyed[Measure] | None = described(
        f"which yearly total is fitted where a catch has both{BY_FLEET}; by default the one that "
        "covers more years, or else the sum of a catch at age that has no catch-precision"
    )
    zero_catch: Literal["no-fishing", "fitted"] = described(
        "whether a year whose catch is zero has no F, or is fitted as a tiny catch, as by ASAP",
        "no-fishing",
    )
    fleet_ages: Ages | Keyed[Ages] | None = described(
        f"first and last age that a fleet's data cover{BY_FLEET}; by default those with rows"
    )
    release_mortality: Share | Keyed[Share] | None = described(
        f"share of released fish that die{BY_FLEET}; by default the data's"
    )
    index_ages: Keyed[Ages] | None = described(
        "by index, the first and last age that it counts; by default the dataset's"
    )
    index_month: Keyed[Annotated[Number, Field(ge=-12, le=24)]] | None = described(
        "by index, in place of its timing: 1 is 1 January, and -1 the year's mean numbers"
    )
    index_fleet: Keyed[Name] | None = described(
        "by index, the fleet whose selectivity it takes; by default it has its own"
    )
    fit_index_ages: bool | Keyed[bool] = described(
        f"whether an index's age composition is fitted{BY_INDEX}", True
    )

    selectivity_blocks: Keyed[Yearly[Name]] | None = described(
        "by fleet, a table from ranges of years to names of blocks, in place of "
        "selectivity_periods; fleets and periods that give one name share a curve"
    )
    selectivity_start: Keyed[Keyed[Number]] | None = described(
        f"by block, where the search starts: {CURVE_TABLE}"
    )
    selectivity_fixed: Keyed[Keyed[Number]] | None = described(
        "by block, such tables of the values that are held; by default a curve by age is 1 at "
        "the age after the commonest, unless that age has a start"
    )
    selectivity_penalty: Keyed[Keyed[Penalty]] | None = described(
        f"by block, such tables of {PENALTY} a value to its start"
    )
    index_selectivity_start: Keyed[Keyed[Number]] | None = described(
        "as selectivity_start, by index"
    )
    index_selectivity_fixed: Keyed[Keyed[Number]] | None = described(
        "as selectivity_fixed, by index"
    )
    index_selectivity_penalty: Keyed[Keyed[Penalty]] | None = described(
        "as selectivity_penalty, by index"
    )
    max_selectivity: Positive = described("upper bound of a selectivity by age; ASAP's is 1", 20.0)

    catch_emphasis: Weight | Keyed[Weight] = described(
        f"multiplies the catch totals' part of the objective{BY_FLEET}", 1.0
    )
    discard_emphasis: Weight | Keyed[Weight] = described("the same for dead discards", 1.0)
    index_emphasis: Weight | Keyed[Weight] = described("the same by index", 1.0)
    recruit_emphasis: Weight = described("the same for the deviations of recruitment", 1.0)

    first_f: Amount | Keyed[Amount] | None = described(
        f"start for a fleet's F in its first year{BY_FLEET}; by default 0.2 shared among them"
    )
    first_q: Amount | Keyed[Amount] | None = described(
        f"start for an index's first catchability{BY_INDEX}; by default from the data"
    )
    first_numbers: list[Amount] | None = described(
        "start for the first year's numbers, by age from the youngest; by default from the catch"
    )
    unfished_recruits: Amount | None = described(
        "start for the level of the stock-recruit curve; by default from the catch"
    )
    unfished_ssb: Amount | None = described("the same as an SSB, in place of unfished_recruits")
    start_multiplier: Amount | Literal["as-catch"] = described(
        "fish in one unit of the numbers that those four starts speak of: 1000 for thousands; "
        "as-catch takes it at each run from the units of the catch and its weights",
        1.0,
    )
    ignore_starts: bool = described(
        "start or hold selectivity, first F and q, the level and steepness at the middle of their "
        "bounds, as ASAP can",
        False,
    )

    estimate_first_f: bool = described("false holds it at first_f", True)
    estimate_f_steps: bool = described("false holds each fleet's F the same in all years", True)
    estimate_first_q: bool = described("false holds it at first_q", True)
    estimate_q_steps: bool = described("true lets catchability change from year to year", False)
    estimate_first_numbers: bool = described("false holds them at first_numbers", True)
    estimate_unfished: bool = described("false holds unfished_recruits or unfished_ssb", True)
    estimate_recruit_deviations: bool = described("false holds recruitment on the curve", True)

    first_f_penalty: Penalty | Keyed[Penalty] | None = described(
        f"{PENALTY} the first F to its start, as in [1,0.5]{BY_FLEET}"
    )
    f_steps_penalty: Penalty | Keyed[Penalty] | None = described(
        f"{PENALTY} the yearly steps of log F to zero{BY_FLEET}"
    )
    first_q_penalty: Penalty | Keyed[Penalty] | None = described(
        f"{PENALTY} the first catchability to its start{BY_INDEX}"
    )
    q_steps_penalty: Penalty | Keyed[Penalty] | None = described(
        f"{PENALTY} the yearly steps of log catchability to zero{BY_INDEX}"
    )
    first_numbers_penalty: Penalty | None = described(
        f"{PENALTY} the first year's numbers to first_numbers_towards"
    )
    first_numbers_towards: Literal["start", "equilibrium"] = described(
        "their start, or the equilibrium of that year's Z", "start"
    )
    unfished_penalty: Penalty | None = described(f"{PENALTY} the curve's level to its start")
    steepness_penalty: Penalty | None = described(f"{PENALTY} steepness to its start")
    max_f: Rate = described("a fleet's F is penalised above this", 5.0)
    likelihood_constants: bool = described(
        "whether the objective includes the likelihoods' constants, as ASAP's can", False
    )

    tagging_cv: Positive = described("where a tagging F or selectivity has no cv", 0.3)
    tagging_scale: Literal["log", "natural"] = described(
        "the scale on which tagging F is fitted", "log"
    )
    min_cv: Positive = described("the least CV of a tagging selectivity", 0.1)


COMMON_PARAMETERS = (
    "f_bar_ages",
    "selectivity",
    "selectivity_periods",
    "index_selectivity",
    "catch_cv",
    "index_cv",
    "catch_sample_size",
    "index_sample_size",
    "steepness",
    "francis_rounds",
    "m",
    "first_year",
    "last_year",
    "plus_age",
)
INDEX_TABLES = (
    *(name for name in MultiFleet.model_fields if name.startswith("index_")),
    "fit_index_ages",
    "first_q",
    "first_q_penalty",
    "q_steps_penalty",
)
"""The parameters that may be tables by index."""

FLEET_TABLES = (
    *(name for name in MultiFleet.model_fields if name.startswith(("catch_", "discard_"))),
    "selectivity_periods",
    "selectivity_blocks",
    "totals_in",
    "fleet_ages",
    "release_mortality",
    "first_f",
    "first_f_penalty",
    "f_steps_penalty",
)
"""The parameters that may be tables by fleet."""
