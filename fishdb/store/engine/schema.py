"""The private tables, as the newest migration leaves them. A test holds the two together."""

from typing import Any

import sqlalchemy as sa

from fishdb.kinds import KINDS, LARGEST, Column, Kind

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

SQL_TYPES: dict[str, sa.types.TypeEngine[Any]] = {
    "integer": sa.Integer(),
    "number": sa.Double(),
    "text": sa.Text(),
    "date": sa.Date(),
    "boolean": sa.Boolean(),
}
FINITE = "BETWEEN -1.7e308 AND 1.7e308"
CATEGORIES = ("assessment", "advice", "tagging", "biology", "catch", "diagnostics")


def _id() -> sa.Column[int]:
    # Writers take turns and count on from the largest id, so a copy has no sequences to mend.
    return sa.Column("id", sa.Integer, primary_key=True, autoincrement=False)


def _needed(name: str, type_: Any = sa.Text, **more: Any) -> sa.Column[Any]:
    return sa.Column(name, type_, nullable=False, **more)


def _refers(name: str, table: str, nullable: bool = False, **more: Any) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), nullable=nullable, **more)


def _check(name: str, condition: str) -> sa.CheckConstraint:
    return sa.CheckConstraint(condition, name=name)


def _one_of(name: str, choices: tuple[str, ...]) -> str:
    # SQLite builds a table for an IN list each time that it checks a row.
    return " OR ".join(f"\"{name}\" = '{choice}'" for choice in choices)


def _valid(column: Column) -> str:
    """The SQL check of a column's values. It checks the type too, as SQLite does not."""
    name = f'"{column.name}"'
    if column.choices:
        return _one_of(column.name, column.choices)
    if column.type == "text":
        return f"{name} <> ''"
    if column.type == "date":
        return f"{name} = coalesce(date({name}), '0001-01-01')"
    if column.type == "boolean":
        return f"{name} = TRUE OR {name} = FALSE"
    in_range = f"{name} BETWEEN {column.minimum:.10g} AND {min(column.maximum, LARGEST):.10g}"
    return in_range if column.type == "number" else f"{in_range} AND {name} = round({name})"


stock = sa.Table(
    "stored_stock",
    metadata,
    _id(),
    _needed("code", unique=True),
    *(sa.Column(name, sa.Text) for name in ("name", "species", "region", "notes")),
    _check("code", "code <> '' AND code = replace(replace(code, '/', ''), '@', '')"),
)

revision = sa.Table(
    "stored_revision",
    metadata,
    _id(),
    _needed("created_at", sa.DateTime(timezone=True)),
    _needed("author"),
    _needed("message"),
    sa.Column("file_name", sa.Text),
    sa.Column("file_sha256", sa.Text),
)

dataset = sa.Table(
    "stored_dataset",
    metadata,
    _id(),
    _refers("stock_id", "stored_stock"),
    _needed("kind"),
    _needed("name"),
    sa.UniqueConstraint("stock_id", "kind", "name"),
    _check("kind", _one_of("kind", tuple(KINDS))),
    _check("name", "name <> ''"),
)


def _attributes() -> dict[str, Column]:
    """Every kind's attributes. Of two with one name, that with the more choices stands for both."""
    found: dict[str, Column] = {}
    for attribute in (a for kind in KINDS.values() for a in kind.attributes):
        if len(attribute.choices) >= len(found.get(attribute.name, attribute).choices):
            found[attribute.name] = attribute
    return found


ATTRIBUTES = _attributes()

dataset_version = sa.Table(
    "stored_dataset_version",
    metadata,
    _refers("dataset_id", "stored_dataset", primary_key=True),
    _refers("added_in", "stored_revision", primary_key=True),
    _refers("removed_in", "stored_revision", nullable=True),
    _needed("name"),
    _needed("is_retired", sa.Boolean),
    *(_needed(name, sa.Integer) for name in ("row_count", "added", "revised", "retired")),
    _needed("sha256"),
    *(sa.Column(name, SQL_TYPES[column.type]) for name, column in ATTRIBUTES.items()),
    *(_check(name, _valid(column)) for name, column in ATTRIBUTES.items()),
    _check("history", "removed_in > added_in"),
    sa.Index("ix_dataset_version", "dataset_id", sa.text("coalesce(removed_in, 0)"), unique=True),
)


def key_expression(column: Column, prefix: str = "") -> str:
    """A key column without NULLs, which a unique index and a join would take as all different."""
    name = f'{prefix}"{column.name}"'
    if not column.is_optional:
        return name
    blank = {"integer": "-1", "date": "'0001-01-01'"}.get(column.type, "''")
    return f"coalesce({name}, {blank})"


def _rows_table(kind: Kind) -> sa.Table:
    checks = [_check(column.name, _valid(column)) for column in kind.columns]
    if kind.needs_one_of:
        filled = " OR ".join(f'"{name}" IS NOT NULL' for name in kind.needs_one_of)
        checks.append(_check("filled", filled))
    if kind.in_order:
        checks.append(_check("order", " <= ".join(kind.in_order)))
    if "date_precision" in kind.names:
        may_lack = "event = 'recapture' AND date_precision IS NULL"
        checks.append(_check("dated", f'"date" IS NOT NULL OR ({may_lack})'))
    key = [sa.text(key_expression(column)) for column in kind.columns if column.is_key]
    return sa.Table(
        f"stored_{kind.view}",
        metadata,
        _id(),
        _needed("dataset_id", sa.Integer),
        _needed("added_in", sa.Integer),
        sa.Column("removed_in", sa.Integer),
        *(sa.Column(c.name, SQL_TYPES[c.type], nullable=c.is_optional) for c in kind.columns),
        *(
            sa.ForeignKeyConstraint(
                ["dataset_id", name], [dataset_version.c.dataset_id, dataset_version.c.added_in]
            )
            for name in ("added_in", "removed_in")
        ),
        *checks,
        _check("history", "removed_in > added_in"),
        sa.Index(
            f"ix_{kind.view}", "dataset_id", *key, sa.text("coalesce(removed_in, 0)"), unique=True
        ),
    )


ROWS = {name: _rows_table(kind) for name, kind in KINDS.items()}

run = sa.Table(
    "stored_run",
    metadata,
    _id(),
    _refers("stock_id", "stored_stock"),
    _needed("label"),
    _needed("version", sa.Integer),
    _needed("estimator"),
    sa.Column("estimator_version", sa.Integer),
    _needed("status"),
    sa.Column("error", sa.Text),
    sa.Column("mark", sa.Text),
    _refers("revision", "stored_revision", nullable=True),
    sa.Column("batch_id", sa.Integer),
    _needed("origin"),
    _needed("author"),
    _needed("started_at", sa.DateTime(timezone=True)),
    _needed("seconds", sa.Double),
    _needed("parameters"),
    _needed("software"),
    _needed("sha256"),
    sa.Column("category", sa.Text),
    _check("category", _one_of("category", CATEGORIES)),
    sa.UniqueConstraint("stock_id", "label", "version"),
    _check("label", "label <> '' AND label = replace(label, '@', '')"),
    _check("version", "version >= 1"),
    _check("status", _one_of("status", ("succeeded", "failed"))),
    _check("error", "(status = 'failed') = (error IS NOT NULL)"),
    _check("mark", _one_of("mark", ("accepted", "withdrawn"))),
    _check("origin", _one_of("origin", ("run", "at", "peel", "record"))),
    sa.Index("ix_run_batch", "batch_id"),
    sa.Index("ix_run_mark", "stock_id", "mark", "id"),
)

run_mark = sa.Table(
    "stored_run_mark",
    metadata,
    _id(),
    _refers("run_id", "stored_run"),
    sa.Column("mark", sa.Text),
    _needed("author"),
    _needed("marked_at", sa.DateTime(timezone=True)),
    sa.Column("reason", sa.Text),
)

run_parameter = sa.Table(
    "stored_run_parameter",
    metadata,
    _refers("run_id", "stored_run", primary_key=True),
    _needed("name", primary_key=True),
    _needed("value"),
    sa.Column("number", sa.Double),
    _needed("is_default", sa.Boolean),
)

run_input = sa.Table(
    "stored_run_input",
    metadata,
    _refers("run_id", "stored_run", primary_key=True),
    _needed("position", sa.Integer, primary_key=True, autoincrement=False),
    _needed("role"),
    _needed("kind"),
    _needed("name"),
    _refers("dataset_id", "stored_dataset", nullable=True),
    _refers("source_run_id", "stored_run", nullable=True),
    _needed("follows_label", sa.Boolean),
    _needed("sha256"),
    _check("source", "(dataset_id IS NULL) <> (source_run_id IS NULL)"),
    sa.Index("ix_run_input_source", "source_run_id"),
)

run_warning = sa.Table(
    "stored_run_warning",
    metadata,
    _refers("run_id", "stored_run", primary_key=True),
    _needed("position", sa.Integer, primary_key=True, autoincrement=False),
    _needed("code"),
    _needed("message"),
    _needed("level"),
    sa.Column("remedies", sa.Text),
    _check("level", _one_of("level", ("note", "warning"))),
)

estimate = sa.Table(
    "stored_estimate",
    metadata,
    _refers("run_id", "stored_run"),
    _needed("quantity"),
    sa.Column("series", sa.Text),
    *(sa.Column(name, sa.Integer) for name in ("year", "cohort", "age")),
    sa.Column("is_plus", sa.Boolean),
    _needed("value", sa.Double),
    *(sa.Column(name, sa.Double) for name in ("se", "lower", "upper")),
    *(sa.Column(name, sa.Text) for name in ("fleet", "sex")),
    *(sa.Column(name, sa.Double) for name in ("length", "coordinate")),
    *(_check(name, f'"{name}" {FINITE}') for name in ("value", "lower", "upper")),
    _check("se", "se BETWEEN 0 AND 1.7e308"),
    sa.Index(
        "ix_estimate_key",
        "run_id",
        "quantity",
        sa.text("coalesce(series, '')"),
        *(sa.text(f"coalesce({name}, -9999)") for name in ("year", "cohort", "age")),
        unique=True,
    ),
    # With the run before the age, a new run touches a page for each year, not for each cell.
    sa.Index("ix_estimate_across_runs", "quantity", "year", "run_id", "age", "value"),
)

run_covariance = sa.Table(
    "stored_run_covariance",
    metadata,
    _refers("run_id", "stored_run", primary_key=True),
    _needed("first_parameter", primary_key=True),
    _needed("second_parameter", primary_key=True),
    _needed("covariance", sa.Double),
    _check("covariance", f"covariance {FINITE}"),
)

quantity = sa.Table(
    "stored_quantity",
    metadata,
    _needed("estimator", primary_key=True),
    _needed("quantity", primary_key=True),
    sa.Column("unit", sa.Text),
    sa.Column("description", sa.Text),
)

run_quantity = sa.Table(
    "stored_run_quantity",
    metadata,
    _refers("run_id", "stored_run", primary_key=True),
    _needed("quantity", primary_key=True),
    sa.Column("unit", sa.Text),
    sa.Column("basis", sa.Text),
)

run_population = sa.Table(
    "stored_run_population",
    metadata,
    _refers("run_id", "stored_run", primary_key=True),
    _needed("content"),
    # These columns and the benchmarks repeat what `stock_status` needs, as SQL cannot read JSON.
    sa.Column("last_catch_year", sa.Integer),
    *(sa.Column(name, sa.Text) for name in ("f_quantity", "f_summary", "f_relative_to")),
    *(sa.Column(name, sa.Integer) for name in ("f_first_age", "f_last_age", "f_years_averaged")),
)

run_benchmark = sa.Table(
    "stored_run_benchmark",
    metadata,
    _refers("run_id", "stored_run", primary_key=True),
    _needed("name", primary_key=True),
    _needed("quantity"),
    _needed("value", sa.Double),
)

run_wildcard = sa.Table(
    "stored_run_wildcard",
    metadata,
    _refers("run_id", "stored_run", primary_key=True),
    _needed("role", primary_key=True),
)

revision_note = sa.Table(
    "stored_revision_note",
    metadata,
    _refers("revision", "stored_revision", primary_key=True),
    _needed("position", sa.Integer, primary_key=True, autoincrement=False),
    _needed("level"),
    _needed("message"),
    sa.Column("remedies", sa.Text),
)

stock_change = sa.Table(
    "stored_stock_change",
    metadata,
    _id(),
    _refers("stock_id", "stored_stock"),
    _needed("action"),
    *(sa.Column(name, sa.Text) for name in ("detail", "old_value", "new_value", "reason")),
    _needed("author"),
    _needed("changed_at", sa.DateTime(timezone=True)),
    sa.Index("ix_stock_change", "stock_id", "action"),
)

file = sa.Table(
    "stored_file",
    metadata,
    _needed("sha256", primary_key=True),
    _needed("content", sa.LargeBinary),
)

file_use = sa.Table(
    "stored_file_use",
    metadata,
    _id(),
    _refers("revision", "stored_revision", nullable=True),
    _refers("run_id", "stored_run", nullable=True),
    _needed("name"),
    _needed("sha256"),
    sa.Column("bytes", sa.BigInteger),
    _needed("is_whole", sa.Boolean),
    _needed("is_kept", sa.Boolean),
    _check("user", "(revision IS NULL) <> (run_id IS NULL)"),
    sa.Index("ix_file_use_revision", "revision"),
    sa.Index("ix_file_use_run", "run_id"),
)

seal = sa.Table(
    "stored_seal",
    metadata,
    _id(),
    _needed("subject"),
    _needed("key"),
    _needed("sha256"),
    sa.Column("database_role", sa.Text),
    _needed("chain"),
    sa.Index("ix_seal_key", "subject", "key"),
)
