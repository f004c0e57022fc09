"""The view `stock_status`: accepted assessments against adopted reference points.

Each step reads a few index entries for a stock and quantity, so its cost hardly grows with the
runs. DISTINCT keeps a database from working a step's subqueries out again at each use.
"""

from fishdb.kinds.point_names import WITHOUT_UNIT

_IS_YEARLY = """coalesce(e.series, '') = '' AND e.year IS NOT NULL
        AND e.age IS NULL AND e.cohort IS NULL"""


def _last_year_of(quantities: str, more: str = "") -> str:
    # The index holds the year in this form, and any other would be sought through all runs.
    return f"""(SELECT max(coalesce(e.year, -9999)) FROM stored_estimate e
        WHERE e.run_id = c.run_id AND e.quantity {quantities} AND {_IS_YEARLY} {more})"""


def _last_year_in(table: str) -> str:
    return f"""(SELECT max(t.year) FROM {table} t WHERE t.dataset_id = i.dataset_id
            AND t.added_in <= r.revision AND (t.removed_in IS NULL OR t.removed_in > r.revision))"""


_CHOSEN = f"""SELECT DISTINCT w.stock_id, w.quantity, (
    SELECT r.id FROM stored_run r
    WHERE r.stock_id = w.stock_id AND r.mark = 'accepted' AND r.origin <> 'peel'
        AND coalesce(r.category, '') NOT IN ('advice', 'diagnostics')
        AND {_last_year_of("= w.quantity").replace("c.run_id", "r.id")} IS NOT NULL
    ORDER BY r.id DESC LIMIT 1) AS run_id
FROM (SELECT DISTINCT stock_id, quantity FROM points) AS w"""

# A model may go on past its catch, with an F for a survey's year or an SSB for the next spawning.
_ENDS = f"""SELECT DISTINCT c.stock_id, c.quantity, c.run_id,
    coalesce({_last_year_of("IN ('f_bar', 'f_reported')")}, 9999) AS last_f,
    coalesce((
        SELECT max(coalesce(
            {_last_year_in("stored_catch_at_age")},
            {_last_year_in("stored_annual_catch")},
            (SELECT max(coalesce(e.year, -9999)) FROM stored_estimate e
                WHERE e.run_id = i.source_run_id AND e.quantity = 'number')))
        FROM stored_run_input i JOIN stored_run r ON r.id = i.run_id WHERE i.run_id = c.run_id
    ), {_last_year_of("IN ('catch', 'landings')")}, 9999) AS last_catch
FROM chosen c WHERE c.run_id IS NOT NULL"""

_YEAR = _last_year_of(
    "= c.quantity",
    "AND coalesce(e.year, -9999) <= c.last_f AND coalesce(e.year, -9999) <= c.last_catch",
)

# `_` stands for the dash, which a database that is not in UTF8 may lack.
_AGES_DIFFER = """p.quantity = 'f_bar' AND p.first_age IS NOT NULL AND p.last_age IS NOT NULL
        AND q.basis NOT LIKE CASE WHEN p.first_age = p.last_age THEN 'age ' || p.first_age
            ELSE 'mean of ages ' || p.first_age || '_' || p.last_age END"""

STOCK_STATUS = f"""WITH points AS (
    SELECT d.stock_id, d.name AS dataset, t.name, t.quantity, t.value, v.first_age, v.last_age,
        CASE WHEN t.quantity NOT IN {WITHOUT_UNIT} THEN v.unit END AS unit
    FROM stored_reference_points t
    JOIN stored_dataset d ON d.id = t.dataset_id
    JOIN stored_dataset_version v ON v.dataset_id = t.dataset_id AND v.removed_in IS NULL
    WHERE t.removed_in IS NULL
), chosen AS ({_CHOSEN}
), ends AS ({_ENDS}
), dated AS (
    SELECT DISTINCT c.stock_id, c.quantity, c.run_id, {_YEAR} AS year FROM ends c
), paired AS (
    SELECT c.stock_id, c.run_id, c.year, c.quantity, p.name, p.value AS adopted, p.dataset,
        q.unit, p.unit AS adopted_unit, ({_AGES_DIFFER}) AS ages_differ,
        (SELECT e.value FROM stored_estimate e
            WHERE e.run_id = c.run_id AND e.quantity = c.quantity AND {_IS_YEARLY}
                AND coalesce(e.year, -9999) = c.year) AS value,
        CASE WHEN p.quantity IN {WITHOUT_UNIT} THEN
                CASE WHEN coalesce(q.unit, '') = '' OR ours.base_unit = 'per year' THEN 1 END
            WHEN p.unit = q.unit THEN 1
            WHEN theirs.base_unit = ours.base_unit THEN theirs.factor / ours.factor
        END AS factor
    FROM dated c
    JOIN points p ON p.stock_id = c.stock_id AND p.quantity = c.quantity
    LEFT JOIN stored_run_quantity q ON q.run_id = c.run_id AND q.quantity = c.quantity
    LEFT JOIN units ours ON ours.unit = lower(q.unit)
    LEFT JOIN units theirs ON theirs.unit = lower(p.unit)
    WHERE c.year IS NOT NULL
)
SELECT s.code AS stock, x.run_id, x.year, x.quantity, x.value, x.name AS reference,
    x.adopted * coalesce(x.factor, 1) AS reference_value,
    CASE WHEN NOT coalesce(x.ages_differ, FALSE)
        THEN x.value / nullif(x.adopted * x.factor, 0) END AS ratio,
    x.unit, CASE WHEN x.factor IS NULL THEN x.adopted_unit ELSE x.unit END AS reference_unit,
    x.dataset,
    CASE WHEN x.ages_differ THEN 'F is over other ages'
        WHEN x.factor IS NULL AND x.unit IS NULL THEN 'the run states no unit'
        WHEN x.factor IS NULL AND x.adopted_unit IS NULL AND x.quantity NOT IN {WITHOUT_UNIT}
            THEN 'the points state no unit'
        WHEN x.factor IS NULL THEN 'the units do not convert'
        WHEN x.adopted = 0 THEN 'the point is 0' END AS why_no_ratio
FROM paired x JOIN stored_stock s ON s.id = x.stock_id"""
