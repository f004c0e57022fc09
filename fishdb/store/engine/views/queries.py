"""The query behind each view, and the pieces of SQL that listings share with them."""

from fishdb.kinds import KINDS, Kind
from fishdb.store.engine.schema import ATTRIBUTES
from fishdb.store.engine.views.stock_status import STOCK_STATUS
from measures import UNITS

ADDED_IN = {
    "0002": (
        "accepted_estimates",
        "catches",
        "files",
        "landed_share",
        "landed_share_history",
        "reference_points",
        "reference_points_history",
        "revision_notes",
        "run_quantities",
        "stock_changes",
        "stock_status",
        "units",
    ),
    "0003": (
        "catch_precision",
        "catch_precision_history",
        "fecundity",
        "fecundity_history",
        "fish_samples",
        "fish_samples_history",
        "landings",
        "landings_history",
        "length_frequency",
        "length_frequency_history",
        "released_share",
        "released_share_history",
        "results",
        "weight_composition",
        "weight_composition_history",
    ),
}
"""The views that each format brought."""

OF_DATASET = """JOIN stored_dataset d ON d.id = t.dataset_id
JOIN stored_stock s ON s.id = d.stock_id"""

STOCKS = """SELECT code AS stock, name, species, region, notes, coalesce((
        SELECT c.action = 'restored' FROM stored_stock_change c
        WHERE c.stock_id = s.id AND c.action IN ('retired', 'restored') ORDER BY c.id DESC LIMIT 1
    ), TRUE) AS is_active
FROM stored_stock s"""

STOCK_CHANGES = """SELECT c.id AS change_id, s.code AS stock, c.action, c.detail, c.old_value,
    c.new_value, c.reason, c.author, c.changed_at
FROM stored_stock_change c JOIN stored_stock s ON s.id = c.stock_id"""

REVISIONS = """SELECT id AS revision, created_at, author, message, file_name, file_sha256, (
        SELECT database_role FROM stored_seal seal
        WHERE subject = 'revision' AND "key" = CAST(r.id AS TEXT) ORDER BY seal.id LIMIT 1
    ) AS database_role
FROM stored_revision r"""

# A run that `latest_estimates` shows: no newer version of its label could stand in its place.
IS_USABLE = "{0}.status = 'succeeded' AND coalesce({0}.mark, '') <> 'withdrawn'"
IS_LATEST = f"""{IS_USABLE.format("r")} AND NOT EXISTS (
    SELECT 1 FROM stored_run newer
    WHERE newer.stock_id = r.stock_id AND newer.label = r.label AND newer.version > r.version
      AND {IS_USABLE.format("newer")})"""

CHANGED_DATASETS = """FROM stored_run_input i
JOIN stored_dataset_version v ON v.dataset_id = i.dataset_id AND coalesce(v.removed_in, 0) = 0
WHERE (v.is_retired OR v.sha256 <> i.sha256)"""

REPLACED_SOURCES = f"""FROM stored_run_input i
JOIN stored_run r ON r.id = i.source_run_id
WHERE i.follows_label AND NOT ({IS_LATEST})"""

# Without DISTINCT, PostgreSQL expects millions of stale runs, and scans them anew for each row.
RUNS = f"""WITH RECURSIVE stale (run_id) AS (
    SELECT i.run_id {CHANGED_DATASETS}
    UNION
    SELECT i.run_id {REPLACED_SOURCES}
    UNION
    SELECT i.run_id FROM stored_run_input i JOIN stale ON stale.run_id = i.source_run_id
)
SELECT r.id AS run_id, s.code AS stock, r.label, r.version, r.estimator, r.estimator_version,
    r.status, r.error, r.mark, r.revision, r.id IN (SELECT DISTINCT run_id FROM stale) AS is_stale,
    r.batch_id, r.author, r.started_at, r.seconds, r.parameters, r.software, r.origin,
    ({IS_LATEST}) AS is_latest
FROM stored_run r JOIN stored_stock s ON s.id = r.stock_id"""

ESTIMATE_COLUMNS = """e.run_id, s.code AS stock, r.label, r.version, r.estimator, e.quantity,
    e.series, e.year, e.cohort, e.age, e.is_plus, e.value, e.se, e.lower, e.upper"""
OF_ESTIMATES = """FROM stored_estimate e
JOIN stored_run r ON r.id = e.run_id
JOIN stored_stock s ON s.id = r.stock_id"""
ESTIMATES = f"SELECT {ESTIMATE_COLUMNS}\n{OF_ESTIMATES}"

# A series with a unit of its own, as each reference point has, is listed as `quantity:series`.
WITH_UNITS = """LEFT JOIN stored_run_quantity own
    ON own.run_id = e.run_id AND own.quantity = e.quantity || ':' || e.series
LEFT JOIN stored_run_quantity q ON q.run_id = e.run_id AND q.quantity = e.quantity"""
UNIT = "CASE WHEN own.run_id IS NULL THEN q.unit ELSE own.unit END AS unit"

ACCEPTED_ESTIMATES = f"""SELECT {ESTIMATE_COLUMNS},
    {UNIT}
{OF_ESTIMATES}
{WITH_UNITS}
WHERE r.mark = 'accepted' AND NOT EXISTS (
    SELECT 1 FROM stored_run newer
    WHERE newer.stock_id = r.stock_id AND newer.label = r.label AND newer.version > r.version
      AND newer.mark = 'accepted')"""

CATCHES = f"""SELECT s.code AS stock, d.name AS dataset, v.fleet, v.component, t.year, t.age,
    t.is_plus, t.number * coalesce(v.multiplier, 1) AS fish
FROM stored_catch_at_age t
{OF_DATASET}
JOIN stored_dataset_version v ON v.dataset_id = t.dataset_id AND v.removed_in IS NULL
WHERE t.removed_in IS NULL"""

# From each release until its next, a number that was ever a second tag stands for a first tag.
DOUBLE_TAGS = """SELECT stock, dataset, worn, min(tag) AS fish, "date" AS since,
    lead("date") OVER (PARTITION BY stock, dataset, worn ORDER BY "date") AS until
FROM (
    SELECT stock, dataset, second_tag AS worn, tag, "date" FROM tag_events
    WHERE event = 'release' AND second_tag IS NOT NULL
    UNION ALL
    SELECT stock, dataset, tag, tag, "date" FROM tag_events
    WHERE event = 'release' AND (stock, dataset, tag) IN (
        SELECT stock, dataset, second_tag FROM tag_events WHERE second_tag IS NOT NULL)
) AS fitted
GROUP BY stock, dataset, worn, "date\""""

# A partly dated release sorts at the start of its period, and such a recapture at the end.
SIGHTINGS = f"""SELECT e.stock, e.dataset, e.tag, coalesce(d.fish, e.tag) AS fish, e.event,
    e.occurrence, e.length, CASE WHEN e.date_precision IS NULL THEN e."date" END AS exact_date,
    CASE WHEN e.date_precision IS NULL THEN CAST(e."date" AS TEXT)
        ELSE substr(CAST(e."date" AS TEXT), 1, CASE e.date_precision WHEN 'year' THEN 5 ELSE 8 END)
            || CASE e.event WHEN 'release' THEN '00' ELSE '99' END END AS place
FROM tag_events e
LEFT JOIN ({DOUBLE_TAGS}) AS d ON d.stock = e.stock AND d.dataset = e.dataset AND d.worn = e.tag
    AND e."date" >= d.since AND (d.until IS NULL OR e."date" < d.until)
WHERE e."date" IS NOT NULL"""

# On a fish's first day its release comes first. On a later day a release follows a recapture.
# Both tags of a fish, reported in two rows on one day, are one recapture.
TAG_PAIRS = f"""SELECT stock, dataset, tag, from_date, to_date, {{days}} AS days,
    from_length, to_length, to_length - from_length AS growth
FROM (
    SELECT stock, dataset, tag, event, exact_date AS to_date, length AS to_length,
        lag(exact_date) OVER sightings AS from_date, lag(length) OVER sightings AS from_length,
        lag(CASE event WHEN 'recapture' THEN tag END) OVER sightings AS caught_as
    FROM (
        SELECT seen.*, min(place) OVER (PARTITION BY stock, dataset, fish) AS first_place
        FROM ({SIGHTINGS}) AS seen
    ) AS dated
    WINDOW sightings AS (
        PARTITION BY stock, dataset, fish
        ORDER BY place, occurrence, (event = 'release') <> (place = first_place),
            length IS NULL, tag
    )
) AS successive
WHERE event = 'recapture' AND from_date IS NOT NULL AND to_date IS NOT NULL
    AND (from_date < to_date OR coalesce(caught_as, tag) = tag)"""
DAYS_BETWEEN = {
    "sqlite": "CAST(julianday(to_date) - julianday(from_date) AS INTEGER)",
    "postgresql": "to_date - from_date",
}


def _results(dialect: str) -> str:
    """The view `results`. Its units and bases are those that `measures.measure_of` finds."""
    if dialect == "sqlite":
        join = "CROSS JOIN"  # or it would seek one stock's quantity among every run's estimates
        is_ages = """e.series GLOB '[0-9]*-[0-9]*' AND e.series NOT GLOB '*[^0-9-]*'
            AND e.series NOT GLOB '*-*-*'"""
        first = "CAST(e.series AS INTEGER)"
        last = "CAST(substr(e.series, instr(e.series, '-') + 1) AS INTEGER)"
        dash = "'–'"
    else:
        join = "JOIN"
        is_ages = "e.series ~ '^[0-9]+-[0-9]+$'"
        first, last = (f"split_part(e.series, '-', {part})::numeric" for part in (1, 2))
        dash = """CASE current_setting('server_encoding') WHEN 'UTF8'
            THEN convert_from(decode('e28093', 'hex'), 'UTF8') ELSE '-' END"""
    return f"""SELECT e.run_id, s.code AS stock, r.label, r.version, r.estimator, r.category,
    ({IS_LATEST}) AS is_latest, r.mark,
    e.quantity, e.series, e.fleet, e.sex, e.year, e.cohort, e.age, e.is_plus, e.length,
    e.coordinate, e.value, e.se, e.lower, e.upper,
    {UNIT},
    CASE WHEN e.quantity = 'f_bar' AND {is_ages}
        THEN CASE WHEN {first} = {last} THEN 'age ' || {first}
            ELSE 'mean of ages ' || {first} || {dash} || {last} END
        WHEN own.run_id IS NULL THEN q.basis ELSE own.basis END AS basis
FROM stored_stock s
{join} stored_run r ON r.stock_id = s.id
{join} stored_estimate e ON e.run_id = r.id
{WITH_UNITS}"""


def _rows(kind: Kind, *more: str) -> str:
    columns = [f't."{name}"' for name in kind.names if kind.column(name).since_format == 1]
    later = [f't."{column.name}"' for column in kind.columns if column.since_format > 1]
    joins = OF_DATASET
    if kind.has_multiplier:
        # A new multiplier writes the rows anew, so each row's own version has the right one.
        columns.append("v.multiplier")
        joins += "\nJOIN stored_dataset_version v"
        joins += " ON v.dataset_id = t.dataset_id AND v.added_in = t.added_in"
    listed = ", ".join([*columns, *more, *later])
    return (
        f"SELECT s.code AS stock, d.name AS dataset, {listed}\nFROM stored_{kind.view} t\n{joins}"
    )


def _datasets(*more: str) -> str:
    attributes = [
        f"t.{a.name}" for a in ATTRIBUTES.values() if a.name != "source" and a.since_format == 1
    ]
    in_order = sorted(ATTRIBUTES.values(), key=lambda attribute: attribute.since_format)
    later = [f"t.{a.name}" for a in in_order if a.since_format > 1]
    return f"""SELECT s.code AS stock, d.kind, d.name AS dataset, t.row_count,
    t.added_in AS revision, t.source, {", ".join([*attributes, "t.sha256", *more, *later])}
FROM stored_dataset_version t
{OF_DATASET}"""


def _units() -> str:
    rows = ",\n    ".join(
        f"('{spelling}', '{unit.base_unit}', {float(unit.factor)!r})"
        for spelling, unit in UNITS.items()
    )
    return f"""SELECT column1 AS unit, column2 AS base_unit,
    CAST(column3 AS DOUBLE PRECISION) AS factor
FROM (VALUES {rows}) AS listed"""


def definitions(dialect: str) -> dict[str, str]:
    """Each view's query, in an order in which they can be created."""
    views = {
        "stocks": STOCKS,
        "datasets": _datasets() + "\nWHERE t.removed_in IS NULL AND NOT t.is_retired",
        "datasets_history": _datasets(
            "t.name AS name_then",
            "t.is_retired",
            "t.added",
            "t.revised",
            "t.retired",
            "t.added_in",
            "t.removed_in",
        ),
        "revisions": REVISIONS,
        "revision_notes": "SELECT revision, level, message FROM stored_revision_note",
        "stock_changes": STOCK_CHANGES,
        "files": "SELECT sha256, name, bytes, revision, run_id, is_kept FROM stored_file_use",
    }
    for kind in KINDS.values():
        views[kind.view] = _rows(kind) + "\nWHERE t.removed_in IS NULL"
        views[f"{kind.view}_history"] = _rows(kind, "t.added_in", "t.removed_in")
    return views | {
        "tag_pairs": TAG_PAIRS.format(days=DAYS_BETWEEN[dialect]),
        "runs": RUNS,
        "run_parameters": """SELECT run_id, name, value, number, is_default
FROM stored_run_parameter""",
        "run_inputs": """SELECT i.run_id, i.role, i.kind, d.name AS dataset, i.source_run_id,
    i.sha256
FROM stored_run_input i LEFT JOIN stored_dataset d ON d.id = i.dataset_id""",
        "run_warnings": "SELECT run_id, code, message, level FROM stored_run_warning",
        "run_marks": "SELECT run_id, mark, author, marked_at, reason FROM stored_run_mark",
        "results": _results(dialect),
        "estimates": ESTIMATES,
        "latest_estimates": f"{ESTIMATES}\nWHERE {IS_LATEST}",
        "run_covariances": """SELECT run_id, first_parameter, second_parameter, covariance
FROM stored_run_covariance""",
        "quantities": "SELECT estimator, quantity, unit, description FROM stored_quantity",
        "run_quantities": "SELECT run_id, quantity, unit, basis FROM stored_run_quantity",
        "units": _units(),
        "accepted_estimates": ACCEPTED_ESTIMATES,
        "catches": CATCHES,
        "stock_status": STOCK_STATUS,
    }
