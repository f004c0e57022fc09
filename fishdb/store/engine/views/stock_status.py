"""The view `stock_status`: accepted assessments against their reference points.

A run's figures ask the same queries of that one run, so that they cannot disagree with the view.

Each step reads a few index entries for a stock and quantity, so its cost hardly grows with the
runs. DISTINCT keeps a database from working a step's subqueries out again at each use.
"""

from fishdb.kinds.point_names import BIOMASS_LIMITS, F_LIMITS, RATES, SHARES, WITHOUT_UNIT
from fishdb.kinds.verdicts import OVERFISHED, OVERFISHING

_IS_YEARLY = """coalesce(e.series, '') = '' AND e.year IS NOT NULL
        AND e.age IS NULL AND e.cohort IS NULL"""

# The index holds the year in this form, and any other would be sought through all runs.
_YEAR = "coalesce(e.year, -9999)"


def _yearly(selected: str, run: str, quantity: str, years: str = "") -> str:
    """A subquery on a run's yearly totals of one quantity."""
    return f"""(SELECT {selected} FROM stored_estimate e
        WHERE e.run_id = {run} AND e.quantity = {quantity} AND {_IS_YEARLY}
        {years and f"AND {_YEAR} {years}"})"""


def _last_year(quantity: str, run: str = "r.id", years: str = "") -> str:
    return _yearly(f"max({_YEAR})", run, quantity, years)


def _last_year_in(table: str) -> str:
    return f"""(SELECT max(t.year) FROM {table} t WHERE t.dataset_id = i.dataset_id
            AND t.added_in <= r.revision AND (t.removed_in IS NULL OR t.removed_in > r.revision))"""


def _holds(text: str, part: str) -> str:
    return f"(replace(lower(coalesce({text}, '')), '{part}', '') <> lower(coalesce({text}, '')))"


# What the run `r` declares in its population `d`, and beside each the rule for a run that does not.
_DECLARED = "LEFT JOIN stored_run_population d ON d.run_id = r.id"

_SSB = "'ssb'"
_IS_ASSESSMENT = "coalesce(r.category, 'assessment') = 'assessment'"

# The `f` of a catch curve or of tags is not the stock's F, unless a point names it.
_F_QUANTITY = f"""coalesce(d.f_quantity, CASE
        WHEN {_last_year("'f_bar'")} IS NOT NULL THEN 'f_bar'
        WHEN {_last_year("'f_reported'")} IS NOT NULL THEN 'f_reported'
        WHEN (r.origin = 'record' OR r.category IS NULL) AND {_last_year("'f'")} IS NOT NULL
            THEN 'f' END)"""

GIVES_SSB_OR_F = f"({_last_year(_F_QUANTITY)} IS NOT NULL OR {_last_year(_SSB)} IS NOT NULL)"
"""Whether the run `r`, with its population `d`, has the stock's SSB or F, and not just a Z."""

# A model may go on past its catch, with an F for a survey's year or an SSB for the next spawning.
# A recorded table cannot know of the catch that was named as its input, so that still limits it.
_LAST_CATCH_YEAR = f"""coalesce((SELECT min(year) FROM (
        SELECT coalesce(d.last_catch_year, {_last_year(_F_QUANTITY)}) AS year
        UNION ALL SELECT coalesce((
            SELECT max(coalesce(
                {_last_year_in("stored_catch_at_age")},
                {_last_year_in("stored_annual_catch")},
                (SELECT max({_YEAR}) FROM stored_estimate e
                    WHERE e.run_id = i.source_run_id AND e.quantity = 'number')))
            FROM stored_run_input i
            WHERE i.run_id = r.id AND (d.last_catch_year IS NULL OR r.origin = 'record')
        ), d.last_catch_year, (SELECT max({_YEAR}) FROM stored_estimate e
            WHERE e.run_id = r.id AND e.quantity IN ('catch', 'landings') AND {_IS_YEARLY}))
    ) AS ends), 9999)"""

_F_RELATIVE_TO = f"""CASE WHEN c.quantity = d.f_quantity THEN d.f_relative_to
        WHEN c.is_f AND q.unit = '' AND {_holds("q.basis", "/")} THEN
            CASE WHEN {_holds("q.basis", "fmsy")} THEN 'Fmsy' ELSE 'another F' END END"""

# Points that state ages and no weighting are plain means. One age has no weighting.
_ADOPTED_WEIGHTING = """CASE WHEN v.first_age = v.last_age THEN 'none'
            WHEN v.f_bar_weighting IS NULL AND v.first_age + v.last_age IS NOT NULL THEN 'unstated'
            ELSE v.f_bar_weighting END"""

_IS_WEIGHTED = "coalesce(d.f_summary, '') IN ('by numbers', 'by biomass')"

_WEIGHTING_DIFFERS = f"""p.quantity = 'f_bar' AND CASE WHEN {_IS_WEIGHTED}
                THEN d.f_summary <> 'by ' || p.weighting
            ELSE p.weighting IN ('numbers', 'biomass') END"""

_HOW_WEIGHTED = f"""CASE WHEN {_IS_WEIGHTED} THEN 'F is weighted ' || d.f_summary
                    ELSE 'F is not declared as a weighted mean' END
                || ', and the points'' f_bar_weighting is ' || p.weighting"""

# `_` stands for the dash, which a database that is not in UTF8 may lack.
_AGES_DIFFER = f"""p.quantity = 'f_bar' AND p.first_age IS NOT NULL AND p.last_age IS NOT NULL
        AND CASE WHEN (d.f_summary = 'mean' OR {_IS_WEIGHTED}) AND d.f_first_age IS NOT NULL
                THEN d.f_first_age <> p.first_age OR d.f_last_age <> p.last_age
            WHEN d.f_summary NOT IN ('mean', 'other') THEN TRUE
            ELSE q.basis NOT LIKE CASE WHEN p.first_age = p.last_age THEN 'age ' || p.first_age
                ELSE 'mean of ages ' || p.first_age || '_' || p.last_age END END"""

_LAST_YEARS = "BETWEEN x.year - x.years + 1 AND x.year"

# Many builds of SQLite have no ln, exp or power, so Newton's method finds the root. It starts at
# the plain mean. Each round multiplies up the years' F over the guess, and corrects the guess.
_GEOMETRIC_MEAN = f"""(WITH RECURSIVE root (taken, guess, product) AS (
            SELECT 0, {_yearly("avg(e.value)", "x.run_id", "x.quantity", _LAST_YEARS)},
                CAST(1 AS DOUBLE PRECISION)
            UNION ALL
            SELECT CASE WHEN taken < x.years THEN taken + 1 ELSE 0 END,
                CASE WHEN taken < x.years THEN guess ELSE guess * (1 + (product - 1) / x.years) END,
                CASE WHEN taken < x.years THEN product / guess
                    * {_yearly("e.value", "x.run_id", "x.quantity", "= x.year - taken")} ELSE 1 END
            FROM root WHERE taken < x.years OR product < 1 - 1e-13
        ) SELECT min(guess) FROM root)"""

_VALUE = f"""CASE WHEN x.years = 1 THEN {_yearly("e.value", "x.run_id", "x.quantity", "= x.year")}
        WHEN {_yearly("count(*)", "x.run_id", "x.quantity", _LAST_YEARS)} < x.years THEN NULL
        WHEN {_yearly("min(e.value)", "x.run_id", "x.quantity", _LAST_YEARS)} <= 0 THEN 0
        ELSE {_GEOMETRIC_MEAN} END"""

# A point in the run's unit. Beside an F that is a ratio, the points are divided as that F was.
_CONVERTED = f"""CASE WHEN c.relative_to IS NOT NULL THEN p.value / nullif(divisor.value, 0)
            WHEN p.dataset IS NULL OR p.unit = q.unit THEN p.value
            WHEN p.quantity IN {WITHOUT_UNIT} THEN CASE WHEN ours.base_unit = 'per year'
                OR (coalesce(q.unit, '') = '' AND c.quantity = p.quantity) THEN p.value END
            WHEN theirs.base_unit = ours.base_unit
                THEN p.value * (theirs.factor / ours.factor) END"""

_UNLIKE = f"""CASE WHEN c.year IS NULL THEN 'no accepted run has '
                || CASE WHEN p.quantity = 'f_bar' THEN 'an F' ELSE p.quantity END || ' by year'
            WHEN c.relative_to IS NOT NULL AND coalesce(divisor.value, 0) = 0
                THEN 'F is already a ratio to ' || c.relative_to || ', which the points lack'
            WHEN divisor.value <> 1 AND own.value <> 1
                AND abs(own.value - divisor.value) > 0.01 * own.value
                THEN 'F is already a ratio to the run''s own ' || own.name || ', which differs'
            WHEN c.relative_to IS NULL AND {_WEIGHTING_DIFFERS} THEN {_HOW_WEIGHTED}
            WHEN c.relative_to IS NULL AND {_AGES_DIFFER} THEN CASE
                WHEN c.quantity = p.quantity OR {_IS_WEIGHTED} THEN 'F is over other ages'
                ELSE 'F is not the plain mean over the points'' ages' END
            WHEN d.f_years_averaged > 1 AND d.f_years_averaged <> p.status_years
                THEN 'F is already a mean over ' || d.f_years_averaged || ' years'
            WHEN p.dataset IS NOT NULL AND p.quantity NOT IN {WITHOUT_UNIT}
                AND ({_holds("p.weight_type", "gutted")} OR {_holds("p.unit", "gutted")})
                    <> ({_holds("q.basis", "gutted")} OR {_holds("q.unit", "gutted")})
                THEN 'one weight is gutted, and the other is not' END"""

_WHY_NO_RATIO = f"""CASE WHEN x.unlike IS NOT NULL THEN x.unlike
        WHEN x.converted IS NULL AND x.unit IS NULL THEN 'the run states no unit'
        WHEN x.converted IS NULL AND x.is_f AND x.unit = ''
            THEN 'the run''s F is not a rate per year'
        WHEN x.converted IS NULL AND x.adopted_unit IS NULL AND NOT x.is_f
            AND x.quantity NOT IN {SHARES} THEN 'the points state no unit'
        WHEN x.converted IS NULL THEN 'the units do not convert'
        WHEN x.adopted = 0 THEN 'the point is 0'
        WHEN x.value IS NULL THEN 'the run lacks an F in its last ' || x.years || ' years' END"""


def _is_limit(names: tuple[str, ...]) -> str:
    """Whether the point `x` is the first of these names that its set of points has."""

    def place(point: str) -> str:
        places = " ".join(f"WHEN '{name.lower()}' THEN {at}" for at, name in enumerate(names))
        return f"CASE lower({point}.name) {places} END"

    return f"""{place("x")} = (SELECT min({place("p")}) FROM points p
            WHERE p.stock_id = x.stock_id AND coalesce(p.dataset, '') = coalesce(x.dataset, ''))"""


_VERDICT = f"""CASE WHEN x.ratio IS NULL THEN NULL
        WHEN x.is_f AND {_is_limit(F_LIMITS)}
            THEN CASE WHEN x.ratio > 1 THEN '{OVERFISHING[0]}' ELSE '{OVERFISHING[1]}' END
        WHEN NOT x.is_f AND {_is_limit(BIOMASS_LIMITS)}
            THEN CASE WHEN x.ratio < 1 THEN '{OVERFISHED[0]}' ELSE '{OVERFISHED[1]}' END
        ELSE CASE WHEN x.ratio > 1 THEN 'above ' WHEN x.ratio < 1 THEN 'below ' ELSE 'at ' END
            || x.name END"""


def _status(is_in_force: str, is_assessment: str = "TRUE") -> str:
    """The status of the stocks that have a run `r` in force, from those that are assessments."""

    def newest(stock: str, condition: str = "TRUE") -> str:
        return f"""(SELECT r.id FROM stored_run r {_DECLARED}
        WHERE r.stock_id = {stock} AND {is_in_force} AND {is_assessment} AND {condition}
        ORDER BY r.id DESC LIMIT 1)"""

    # A point of `f_bar` is an F, and is set against whichever F the run has.
    quantity = f"""CASE WHEN w.wanted = 'f_bar' AND w.own_run_id IS NULL THEN {_F_QUANTITY}
        ELSE w.wanted END"""
    return f"""WITH assessed AS (
    SELECT DISTINCT s.id AS stock_id, coalesce(
        {newest("s.id", f"{_IS_ASSESSMENT} AND {GIVES_SSB_OR_F}")},
        {newest("s.id", _IS_ASSESSMENT)},
        {newest("s.id")}) AS run_id
    FROM stored_stock s
    WHERE EXISTS (SELECT 1 FROM stored_run r WHERE r.stock_id = s.id AND {is_in_force})
), adopted AS (
    SELECT d.stock_id, d.name AS dataset, t.name, t.quantity, t.value, v.first_age, v.last_age,
        v.status_years, v.weight_type, {_ADOPTED_WEIGHTING} AS weighting,
        CASE WHEN t.quantity NOT IN {WITHOUT_UNIT} THEN v.unit END AS unit
    FROM stored_reference_points t
    JOIN stored_dataset d ON d.id = t.dataset_id
    JOIN stored_dataset_version v ON v.dataset_id = t.dataset_id AND v.removed_in IS NULL
    WHERE t.removed_in IS NULL AND d.stock_id IN (SELECT stock_id FROM assessed)
), points AS (
    SELECT adopted.*, CAST(NULL AS INTEGER) AS own_run_id FROM adopted
    UNION ALL
    SELECT a.stock_id, NULL, b.name, b.quantity, b.value,
        NULL, NULL, NULL, NULL, NULL, NULL, b.run_id
    FROM assessed a JOIN stored_run_benchmark b ON b.run_id = a.run_id
    WHERE a.stock_id NOT IN (SELECT stock_id FROM adopted)
), chosen AS (
    SELECT DISTINCT w.*, coalesce(
        w.own_run_id, {newest("w.stock_id", f"{_last_year(quantity)} IS NOT NULL")}) AS run_id
    FROM (SELECT DISTINCT stock_id, quantity AS wanted, own_run_id FROM points) AS w
), declared AS (
    SELECT DISTINCT w.stock_id, w.wanted, w.run_id, coalesce({quantity}, w.wanted) AS quantity,
        w.wanted IN {RATES} OR w.wanted = coalesce(d.f_quantity, '') AS is_f,
        {_LAST_CATCH_YEAR} AS last_catch_year
    FROM chosen w LEFT JOIN stored_run r ON r.id = w.run_id {_DECLARED}
), dated AS (
    SELECT DISTINCT c.*, {_last_year("c.quantity", "c.run_id", "<= c.last_catch_year")} AS year,
        {_F_RELATIVE_TO} AS relative_to,
        (SELECT CAST(s.number AS INTEGER) FROM stored_run_parameter s WHERE s.run_id = c.run_id
            AND s.name = 'status_years' AND s.number BETWEEN 1 AND 20) AS status_years
    FROM declared c
    LEFT JOIN stored_run_population d ON d.run_id = c.run_id
    LEFT JOIN stored_run_quantity q ON q.run_id = c.run_id AND q.quantity = c.quantity
), paired AS (
    SELECT DISTINCT c.stock_id, c.run_id, c.year, c.quantity, c.is_f, p.name, p.dataset,
        p.value AS adopted, q.unit, p.unit AS adopted_unit,
        nullif(d.f_years_averaged, 1) AS already_averaged,
        CASE WHEN c.is_f AND coalesce(d.f_years_averaged, 1) = 1
            THEN coalesce(p.status_years, CASE WHEN p.dataset IS NULL THEN c.status_years END, 1)
            ELSE 1 END AS years,
        {_CONVERTED} AS converted,
        {_UNLIKE} AS unlike
    FROM points p
    JOIN dated c ON c.stock_id = p.stock_id AND c.wanted = p.quantity
    LEFT JOIN stored_run_population d ON d.run_id = c.run_id AND d.f_quantity = c.quantity
    LEFT JOIN stored_run_quantity q ON q.run_id = c.run_id AND q.quantity = c.quantity
    LEFT JOIN units ours ON ours.unit = lower(q.unit)
    LEFT JOIN units theirs ON theirs.unit = lower(p.unit)
    LEFT JOIN points divisor ON divisor.stock_id = p.stock_id AND divisor.name = c.relative_to
        AND coalesce(divisor.dataset, '') = coalesce(p.dataset, '')
    LEFT JOIN stored_run_benchmark own ON own.run_id = c.run_id AND own.name = c.relative_to
), valued AS (
    SELECT DISTINCT x.*, {_VALUE} AS value FROM paired x
), divided AS (
    SELECT x.*, CASE WHEN x.unlike IS NULL THEN x.value / nullif(x.converted, 0) END AS ratio
    FROM valued x
)
SELECT s.code AS stock, coalesce(x.run_id, a.run_id) AS run_id, x.year, x.quantity, x.value,
    x.name AS reference, coalesce(x.converted, x.adopted) AS reference_value, x.ratio, x.unit,
    CASE WHEN x.converted IS NULL THEN x.adopted_unit ELSE x.unit END AS reference_unit, x.dataset,
    {_WHY_NO_RATIO} AS why_no_ratio,
    CASE WHEN x.year IS NOT NULL THEN coalesce(x.already_averaged, x.years) END AS years_averaged,
    {_VERDICT} AS verdict
FROM divided x
JOIN assessed a ON a.stock_id = x.stock_id JOIN stored_stock s ON s.id = x.stock_id"""


STOCK_STATUS = _status(
    "r.mark = 'accepted'",
    "r.origin <> 'peel' AND coalesce(r.category, '') NOT IN ('advice', 'diagnostics')",
)

STATUS_OF_RUN = _status("r.id = :run_id")
"""The rows that the view would have if this run alone were accepted."""

F_AND_LAST_CATCH_OF_RUN = f"""SELECT {_F_QUANTITY}, {_LAST_CATCH_YEAR}
FROM stored_run r {_DECLARED} WHERE r.id = :run_id"""
