"""Each kind of data, declared once: columns, key, ranges, plausible values and header synonyms."""

from dataclasses import replace
from typing import Any

from fishdb.errors import NotFoundError, unknown
from fishdb.kinds import plausibility as rules
from fishdb.kinds import point_names
from fishdb.kinds.description import Axes, Column, ColumnMeasure, Kind, Subject
from measures import Dimension


def _optional(column: Column) -> Column:
    return replace(column, is_optional=True)


def _number(name: str, description: str, synonyms: str = "", **more: Any) -> Column:
    return Column(name, "number", description, synonyms=tuple(synonyms.split()), **more)


def _text(name: str, description: str, synonyms: str = "", **more: Any) -> Column:
    more.setdefault("is_optional", True)
    return Column(name, "text", description, synonyms=tuple(synonyms.split()), **more)


def _year(name: str, description: str, synonyms: str, label: str) -> Column:
    column = _number(name, description, synonyms, label=label, is_key=True, maximum=2200)
    return replace(column, type="integer", holds="year")


def _amount(name: str, description: str, synonyms: str, **more: Any) -> Column:
    return _number(name, description, synonyms, is_additive=True, is_often_large=True, **more)


FISH = ColumnMeasure("fish")
CAUGHT_FISH = ColumnMeasure("fish", multiplier_attribute="multiplier")
WEIGHT = ColumnMeasure("weight", "unit")
LENGTH = ColumnMeasure("length", "length_unit")
RATE = ColumnMeasure("rate")
RATIO = ColumnMeasure("ratio")

YEAR = _year(
    "year", "calendar year", "yr years yyyy fishingyear annee année año ano jahr år", "Year"
)
AGE = Column(
    "age",
    "integer",
    "age in years",
    is_key=True,
    maximum=250,
    synonyms=("ages", "ageclass", "agegroup", "âge", "edad", "alter", "alder"),
    label="Age",
    holds="age",
)
IS_PLUS = Column(
    "is_plus",
    "boolean",
    "this age and all older ones",
    default=False,
    synonyms=("plus", "plusgroup"),
    label="Plus group",
)
CV = _number("cv", "coefficient of variation", is_optional=True, label="CV", measure=RATIO)
FATE = _text(
    "fate",
    "what became of a recaptured fish",
    "disposition",
    choices=("harvested", "released"),
    label="Fate",
)

FLEET = _text("fleet", "the fleet or survey", label="Fleet")
MULTIPLIER = _number(
    "multiplier",
    "fish in one unit of number: 1000 for thousands",
    minimum=1e-9,
    default=1.0,
    label="Multiplier",
)
UNIT = _text("unit", "unit of weight", label="Unit")
LENGTH_UNIT = _text("length_unit", "unit of length", label="Unit of length")
WEIGHT_TYPE = _text(
    "weight_type",
    "how the fish were weighed",
    choices=("whole", "gutted"),
    since_format=3,
    label="Type of weight",
)
LENGTH_TYPE = _text(
    "length_type",
    "how the fish were measured",
    choices=("fork", "total", "standard"),
    since_format=3,
    label="Type of length",
)
STATUS_YEARS = Column(
    "status_years",
    "integer",
    "F is the geometric mean of so many last years; by default 1",
    is_optional=True,
    minimum=1,
    maximum=20,
    since_format=3,
    label="Years of status",
)
SEASON = _text(
    "season", "the part of the year, such as `Q1` or `spring`", "seas quarter qtr", label="Season"
)
SAMPLE = _text(
    "sample", "the trip or haul", "sampleid sampleno samplenumber haul trip", label="Sample"
)
BIN_WIDTH = _number(
    "bin_width",
    "the width of a class, in the unit of length",
    minimum=1e-9,
    is_optional=True,
    since_format=3,
    label="Width of a class",
)
DESCRIBES = _text(
    "describes",
    "the catch of the `fleet`, or the index that has that name",
    choices=("catch", "index"),
    since_format=3,
    label="Describes",
)
RELEASE_MORTALITY = _number(
    "release_mortality",
    "the share of released fish that die",
    maximum=1,
    is_optional=True,
    label="Release mortality",
    measure=RATIO,
)
BEFORE_SPAWNING = tuple(
    _number(
        f"{z}_before_spawning",
        f"share of the year's {z.upper()} before spawning",
        f"p{z} {z}prop prop{z}",
        maximum=1,
        is_optional=True,
        label=f"{z.upper()} before spawning",
        measure=RATIO,
    )
    for z in "fm"
)
DEATHS = ("harvest", "release-deaths", "total")

TYPE_ATTRIBUTES: dict[Dimension, Column] = {"weight": WEIGHT_TYPE, "length": LENGTH_TYPE}
"""For each dimension that is measured in several ways, the attribute that says in which."""

SCALE_ATTRIBUTES = (
    "multiplier",
    "unit",
    "length_unit",
    WEIGHT_TYPE.name,
    LENGTH_TYPE.name,
    BIN_WIDTH.name,
)
"""Attributes that change what every stored number means."""

UNIT_ATTRIBUTES: dict[str, str] = {m.dimension: str(m.unit_attribute) for m in (LENGTH, WEIGHT)}
"""For each dimension whose unit a dataset states, the attribute that does so."""


def _component(*choices: str) -> Column:
    return _text(
        "component", "the part of the fishery that it describes", choices=choices, label="Component"
    )


def _age_attribute(name: str, description: str, label: str) -> Column:
    return Column(
        name, "integer", description, is_optional=True, maximum=250, since_format=2, label=label
    )


PERCENTAGE = "Is it a percentage?"
SWAPPED = "Are the two swapped, or in different units?"
ORDERED_POINTS = (
    ("Blim", "Bpa"),
    ("Blim", "Btrigger"),
    ("Blim", "SSBmsy"),
    ("Fpa", "Flim"),
    ("Fmsy", "Flim"),
    ("Fmsy_lower", "Fmsy"),
    ("Fmsy", "Fmsy_upper"),
)
USUAL_CV = rules.AtMost("high-cv", "cv", "Is it a percentage, or a standard error?", 3)


def _no_gap(column: str = "year") -> rules.Rule:
    return rules.NearInTime("far-in-time", column, "Is it mistyped, or is its century wrong?")


def _steady(column: str, factor: float = 200) -> rules.Rule:
    hint = "Check the units: is one of the two in thousands, or in another unit?"
    return rules.SteadyByYear("jump-between-years", column, hint, factor)


def _near_median(column: str, factor: float, among: str) -> rules.Rule:
    hint = "Is it in another unit, or has its decimal mark slipped?"
    return rules.NearItsLike("far-from-its-like", column, hint, factor, among)


def _in_parts(column: str, *within: str) -> rules.Rule:
    hint = "If such a row is the total of the others, its fish count twice."
    return rules.AllOrNone("whole-beside-parts", column, hint, ("year", *within))


def _rising(column: str, share: float, **more: Any) -> rules.Rule:
    hint = "Is this another table, or are its ages in reverse?"
    return rules.RisesWithAge("falls-with-age", column, hint, share, **more)


_KINDS = (
    Kind(
        "catch-at-age", "catch_at_age", "Catch in numbers by year and age",
        (
            YEAR, AGE, IS_PLUS,
            _amount("number", "fish caught", "numbers n catch catchn catchnumber count value data",
                label="Catch", measure=CAUGHT_FISH),
            CV,
        ),
        "number", (FLEET, _component(*DEATHS), MULTIPLIER),
        plausible=(_no_gap(), _steady("number"), USUAL_CV),
        subject="catch",
    ),
    Kind(
        "age-composition", "age_composition", "Ages in a year's sample",
        (
            YEAR, AGE, IS_PLUS,
            _amount("frequency", "count or proportion", "freq proportion prop count number value",
                label="Frequency"),
            _number(
                "sample_size", "fish aged that year", "nfish nsamp nsample nsamples naged n",
                is_optional=True, label="Sample size", is_yearly=True, is_often_large=True,
            ),
        ),
        "frequency", (FLEET, DESCRIBES, _component(*DEATHS)), plausible=(_no_gap(),),
    ),
    Kind(
        "annual-catch", "annual_catch", "Catch by year, all ages together",
        (
            YEAR,
            _amount("number", "fish", "numbers n count releases released", is_optional=True,
                label="Number", measure=CAUGHT_FISH),
            _number("weight", "their weight", "wt tonnes tons biomass yield", is_optional=True,
                label="Weight", measure=WEIGHT, is_additive=True),
            CV,
        ),
        "number", (FLEET, _component(*DEATHS, "releases"), MULTIPLIER, UNIT, WEIGHT_TYPE),
        needs_one_of=("number", "weight"), shape="series", axes=Axes("year"),
        plausible=(
            _no_gap(), _steady("number"), _steady("weight"), USUAL_CV,
            rules.NotCopied("same-values", "number", "Was a weight stored as fish?", "weight"),
        ),
        subject="catch",
    ),
    Kind(
        "tagging-f", "tagging_f", "Fishing mortality from a tagging study",
        (
            YEAR, AGE, IS_PLUS,
            _number("f", "F of the kept catch", "fishingmortality fharvest value",
                label="F", measure=RATE),
            _number("f_adjusted", "F with deaths after release", "fadj", is_optional=True,
                label="Adjusted F", measure=RATE),
            CV,
        ),
        "f",
        (
            replace(RELEASE_MORTALITY,
                description="the share of released fish that f_adjusted took to die"),
            replace(FLEET, description="the fleet whose F it is; by default all together"),
        ),
        plausible=(
            _no_gap(), USUAL_CV,
            rules.AtMost("high-f", "f", PERCENTAGE, 5),
            rules.AtMost("high-f", "f_adjusted", PERCENTAGE, 5),
            rules.NotBelow("low-adjusted-f", "f_adjusted", "Are the two swapped?", "f"),
        ),
    ),
    Kind(
        "selectivity", "selectivity", "Selectivity by period and age",
        (
            _year("first_year", "the period's first year", "year yr from start startyear period",
                "First year"),
            AGE, IS_PLUS,
            replace(_year("last_year", "the period's last year", "to end endyear", "Last year"),
                is_key=False, is_yearly=True),
            _number("selectivity", "F relative to the fully selected age", "sel selex s value",
                label="Selectivity", measure=RATIO),
            CV,
        ),
        "selectivity", (_component("harvest", "releases"),), in_order=("first_year", "last_year"),
        axes=Axes("first_year", "age"),
        plausible=(rules.AtMost("high-selectivity", "selectivity", PERCENTAGE, 5), USUAL_CV),
    ),
    Kind(
        "natural-mortality", "natural_mortality", "Natural mortality",
        (
            _optional(YEAR), _optional(AGE), IS_PLUS,
            _number("m", "M per year", "naturalmortality natmor natm value data",
                label="M", measure=RATE),
        ),
        "m",
        plausible=(
            _no_gap(), _steady("m", 8),
            rules.NotZero("zero-m", "m", "Does 0 stand for a missing value?"),
            rules.AtMost("high-m", "m", PERCENTAGE, 5),
        ),
        subject="natural mortality",
    ),
    Kind(
        "tag-events", "tag_events", "Releases and recaptures of single tagged fish",
        (
            _text(
                "tag", "the tag's number, as text", "tagid tagno tagnum tagnumber tagcode",
                is_key=True, is_optional=False, label="Tag",
            ),
            _text(
                "event", "what happened", "eventtype", choices=("release", "recapture"),
                is_key=True, is_optional=False, label="Event",
            ),
            Column(
                "date", "date", "the day, which only a recapture may lack", is_key=True,
                is_optional=True, synonyms=("eventdate", "datetime"), label="Date",
            ),
            Column(
                "occurrence", "integer", "1, 2… for repeats on one day, in file order",
                is_key=True, minimum=1, maximum=2_000_000_000, default=1, label="Occurrence",
            ),
            FATE,
            _number(
                "length", "length of the fish", "len fl tl forklength totallength lengthfl",
                is_optional=True, label="Length", measure=LENGTH,
            ),
            replace(AGE, is_key=False, is_optional=True),
            _text("new_tag", "the tag that the fish left with, if another", "newtagid retag",
                label="New tag"),
            _text("tag_type", "the kind of tag", label="Tag type"),
            FLEET,
            _text("area", "where", label="Area"),
            _number("latitude", "degrees north", "lat", minimum=-90, maximum=90, is_optional=True,
                label="Latitude"),
            _number(
                "longitude", "degrees east", "lon long lng", minimum=-180, maximum=360,
                is_optional=True, label="Longitude",
            ),
            _text("extra", "the file's other columns, as a JSON object of texts",
                label="Other columns"),
            _text("second_tag", "the other tag of a double-tagged fish", since_format=2,
                label="Second tag"),
            _text(
                "date_precision", "all that is known of the date, which is stored as its middle",
                choices=("month", "year"), since_format=2, label="Date precision",
            ),
        ),
        None, (LENGTH_UNIT, LENGTH_TYPE),
        plausible=(_no_gap("date"), _near_median("length", 7, "event")),
        shape="records", axes=Axes(), reader="tag-events",
        subject="tags",
    ),
    Kind(
        "tag-releases", "tag_releases", "Numbers of fish tagged",
        (
            replace(YEAR, synonyms=(*YEAR.synonyms, "releaseyear", "relyear")),
            replace(_optional(AGE), synonyms=(*AGE.synonyms, "releaseage", "relage")),
            IS_PLUS,
            _amount("number", "fish tagged", "numbers n released releases tagged count",
                label="Fish tagged", measure=FISH),
        ),
        "number", plausible=(_no_gap(),),
        subject="tags",
    ),
    Kind(
        "tag-recoveries", "tag_recoveries", "Numbers of tags reported, by release and recapture",
        (
            _year("release_year", "year of release", "relyear tagyear yeartagged tagged",
                "Release year"),
            replace(_optional(AGE), name="release_age", synonyms=("relage", "age"),
                label="Release age"),
            IS_PLUS,
            _year("recapture_year", "year of recapture", "recyear recapyear recoveryyear",
                "Recapture year"),
            replace(FATE, is_key=True),
            _amount("number", "tags reported", "numbers n recoveries recaptures recovered count",
                label="Tags reported", measure=FISH),
        ),
        "number", in_order=("release_year", "recapture_year"),
        axes=Axes("release_year", "release_age"),
        plausible=(_no_gap("release_year"), _no_gap("recapture_year")),
        subject="tags",
    ),
    Kind(
        "index", "indices", "An index of abundance",
        (
            YEAR, _optional(AGE), IS_PLUS,
            _number("value", "the index", "index cpue obs data", label="Index",
                is_often_large=True),
            CV,
        ),
        "value",
        (
            _number("timing", "when, as a fraction of the year", maximum=1, is_optional=True,
                label="Timing", measure=RATIO),
            _text(
                "measures", "what an index with no ages follows",
                choices=("numbers", "ssb", "biomass", "effort"), label="Measures",
            ),
            _age_attribute("first_age", "the youngest age that an index with no ages covers",
                "First age"),
            _age_attribute("last_age", "the oldest age that it covers", "Last age"),
            Column(
                "in_use", "boolean", "if false, `*` passes it by", is_optional=True, since_format=2,
                label="In use",
            ),
        ),
        plausible=(_no_gap(), _steady("value", 300), USUAL_CV),
        subject="index",
    ),
    Kind(
        "weight-at-age", "weight_at_age", "Mean weight of one fish",
        (
            _optional(YEAR), AGE, IS_PLUS,
            _number("weight", "mean weight", "wt meanweight waa value data",
                label="Weight", measure=WEIGHT),
        ),
        "weight", (UNIT, WEIGHT_TYPE, FLEET, DESCRIBES, _component(*DEATHS)),
        plausible=(
            _no_gap(), _steady("weight", 2), _near_median("weight", 100, "age"),
            _rising("weight", 0.8, zero_is_missing=True),
            rules.AtMostKilograms("heavy-fish", "weight", "Is the dataset's unit right?", 1000),
        ),
    ),
    Kind(
        "maturity", "maturity", "The share of fish that spawn",
        (
            _optional(YEAR), AGE, IS_PLUS,
            _number("proportion", "share mature", "mat maturity mature prop value data", maximum=1,
                label="Share mature", measure=RATIO),
            *BEFORE_SPAWNING,
        ),
        "proportion",
        plausible=(
            _no_gap(), _rising("proportion", 0.9, drop=0.4),
            rules.NotAllZero("none-mature", "proportion", "Does 0 stand for a missing value?"),
        ),
    ),
    Kind(
        "landed-share", "landed_share", "The share of the catch, in numbers, that is landed",
        (
            _optional(YEAR), AGE, IS_PLUS,
            _number(
                "share", "share landed",
                "landedshare landfrac landedfraction lf fraction proportion prop value data",
                maximum=1, label="Share landed", measure=RATIO,
            ),
        ),
        "share", plausible=(_no_gap(),),
    ),
    Kind(
        "reference-points", "reference_points", "The reference points that managers have adopted",
        (
            _text(
                "name", "`Fmsy`, `Blim`, `Btrigger` or any other",
                "referencepoint referencepoints refpoint refpt refpts point reference brp "
                "benchmark parameter",
                is_key=True, is_optional=False, label="Reference point",
            ),
            _text(
                "quantity", "the estimate that it is compared with, such as `f_bar` or `ssb`",
                "comparedwith", is_optional=False, label="Compared with",
            ),
            _number("value", "an F per year, or a weight in the dataset's unit", "estimate data",
                label="Value", is_often_large=True),
        ),
        "value",
        (
            replace(UNIT, description="unit of the points that are weights"),
            _age_attribute("first_age", "the youngest age in the mean F that the points refer to",
                "First age"),
            _age_attribute("last_age", "the oldest age in that mean", "Last age"),
            STATUS_YEARS,
            _text(
                "f_bar_weighting", "what each age counts by in that mean",
                choices=("none", "numbers", "biomass"), since_format=3, label="Weighting of F",
            ),
        ),
        shape="points", axes=Axes(), reader="reference-points",
        plausible=(
            rules.AtMostFor("high-f", "value", PERCENTAGE, 5, point_names.RATES),
            rules.AtMostFor("high-share", "value", PERCENTAGE, 1, point_names.SHARES),
            rules.NotZero("zero-point", "value", "Does 0 stand for a missing value?"),
            rules.FitsName("unlike-its-name", "value", "Is its quantity right?"),
            *(
                rules.InOrder("points-out-of-order", "value", SWAPPED, lower, upper)
                for lower, upper in ORDERED_POINTS
            ),
        ),
    ),
    Kind(
        "fish-samples", "fish_samples", "Single fish that were measured, weighed or aged",
        (
            YEAR,
            _text("fish", "the fish's name, which no other has that year", "fishid fishno specimen",
                is_key=True, is_optional=False, label="Fish"),
            Column("date", "date", "the day of capture", is_optional=True,
                synonyms=("sampledate", "capturedate"), label="Date"),
            SEASON, FLEET,
            _text("area", "where", label="Area"),
            SAMPLE,
            _number("length", "length of the fish", "len fl tl forklength totallength",
                is_optional=True, label="Length", measure=LENGTH),
            _number("weight", "weight of one fish", "wt mass", is_optional=True, label="Weight",
                measure=WEIGHT),
            _number("age", "age in years, which may have a fraction", maximum=250,
                is_optional=True, label="Age"),
            _text("sex", "blank where it is not known", choices=("female", "male"), label="Sex"),
            _text("maturity", "the stage, in the file's own words", "mat maturitystage stage",
                label="Maturity"),
            Column("count", "integer", "how many fish the row stands for", minimum=1,
                maximum=2_000_000_000, default=1, label="Count"),
            _number("sample_weight", "weight of the landing that the sample was taken from",
                is_optional=True, label="Weight of the landing", measure=WEIGHT),
            _text("extra", "the file's other columns, as a JSON object of texts",
                label="Other columns"),
        ),
        None,
        (
            LENGTH_UNIT, UNIT, LENGTH_TYPE, WEIGHT_TYPE,
            _text(
                "sampling", "whether the aged fish were a random sample, or chosen by length",
                choices=("random", "by-length"), since_format=3, label="Sampling",
            ),
            _age_attribute("last_age", "the age of the plus group, if there is one", "Plus group"),
        ),
        shape="records", axes=Axes("year"), reader="fish-samples",
        plausible=(
            _no_gap(), _near_median("length", 7, "age"),
            rules.NotZero("zero-length", "length", "Does 0 stand for a missing value?"),
            rules.AtMostKilograms("heavy-fish", "weight", "Is the dataset's unit right?", 1000),
        ),
    ),
    Kind(
        "length-frequency", "length_frequency", "Numbers of fish in each class of length",
        (
            YEAR, replace(SEASON, is_key=True), replace(SAMPLE, is_key=True),
            _number(
                "length", "the lower edge of the class",
                "len lengths lngt lngtclass lengthclass lenclass lengthbin lengthgroup bin size "
                "sizeclass fl tl sl forklength totallength standardlength talla longueur lengde "
                "mid midpoint midlength lengthmid lengthmidpoint "
                "lower loweredge lowerlimit lowerbound lengthlower lengthfrom from minlength",
                is_key=True, label="Length", measure=LENGTH,
            ),
            _amount(
                "number", "fish in the class, counted or raised",
                "numbers n count frequency freq value data", label="Number", measure=FISH,
            ),
            _number(
                "sample_size", "fish measured in that year, season and sample",
                "nsamp nsample nmeasured", is_optional=True, label="Sample size",
                is_yearly=True, is_often_large=True,
            ),
        ),
        "number", (FLEET, LENGTH_UNIT, LENGTH_TYPE, BIN_WIDTH), axes=Axes("year", length="length"),
        plausible=(
            _no_gap(), _in_parts("season"),
            rules.InSteps("classes-overlap", "length", "Are some midpoints, or in another unit?"),
        ),
    ),
    Kind(
        "landings", "landings", "Landings by year, season and fleet, to which samples are raised",
        (
            YEAR, replace(SEASON, is_key=True), replace(FLEET, is_key=True),
            _amount("number", "fish landed", "numbers n count", is_optional=True,
                label="Number", measure=CAUGHT_FISH),
            _amount("weight", "their weight", "wt tonnes tons biomass yield", is_optional=True,
                label="Weight", measure=WEIGHT),
            CV,
        ),
        "number", (UNIT, WEIGHT_TYPE, MULTIPLIER),
        needs_one_of=("number", "weight"), shape="series", axes=Axes("year"),
        plausible=(
            _no_gap(), _steady("number"), _steady("weight"), USUAL_CV,
            rules.NotCopied("same-values", "number", "Was a weight stored as fish?", "weight"),
            _in_parts("season", "fleet"), _in_parts("fleet"),
        ),
        subject="catch",
    ),
    Kind(
        "catch-precision", "catch_precision", "How well a catch and its ages are known",
        (
            YEAR,
            _number("sample_size", "the effective sample size of its ages", "ess neff nsamp n",
                is_optional=True, label="Sample size", is_often_large=True),
            replace(CV, description="coefficient of variation of its total"),
        ),
        "sample_size", (FLEET, _component(*DEATHS)),
        needs_one_of=("sample_size", "cv"), shape="series", axes=Axes("year"),
        plausible=(_no_gap(), USUAL_CV),
    ),
    Kind(
        "released-share", "released_share", "The share of a fleet's fish that it releases",
        (
            _optional(YEAR), AGE, IS_PLUS,
            _number("share", "share released, alive or dead",
                "releasedshare released fraction proportion prop value data",
                maximum=1, label="Share released", measure=RATIO),
        ),
        "share", (FLEET, RELEASE_MORTALITY), plausible=(_no_gap(),),
    ),
    Kind(
        "weight-composition", "weight_composition", "Ages in a year's sample, by weight",
        (
            YEAR, AGE, IS_PLUS,
            _amount("amount", "weight or share of the weight",
                "weight biomass share proportion prop value data", label="Amount"),
            _number("sample_size", "the effective sample size", "ess neff nsamp n",
                is_optional=True, label="Sample size", is_yearly=True, is_often_large=True),
        ),
        "amount", (FLEET, DESCRIBES, _component(*DEATHS)), plausible=(_no_gap(),),
    ),
    Kind(
        "fecundity", "fecundity", "What one fish adds to the spawning stock",
        (
            _optional(YEAR), AGE, IS_PLUS,
            _number("fecundity", "eggs or the like, as a mean over mature and immature fish",
                "eggs fec value data", label="Fecundity", is_often_large=True),
            *BEFORE_SPAWNING,
        ),
        "fecundity",
        plausible=(
            _no_gap(),
            rules.NotAllZero("none-mature", "fecundity", "Does 0 stand for a missing value?"),
        ),
    ),
)  # fmt: skip

KINDS: dict[str, Kind] = {kind.name: kind for kind in _KINDS}


def kinds_about(*subjects: Subject) -> list[str]:
    """The names of the kinds that have one of these subjects."""
    return [kind.name for kind in _KINDS if kind.subject in subjects]


def get_kind(name: str) -> Kind:
    if name not in KINDS:
        raise NotFoundError(unknown("kind", name, KINDS))
    return KINDS[name]
