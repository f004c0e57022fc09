"""The second format: seals, kept files, logs, runs' units and notes, and more kinds of data."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

KINDS = (
    "catch-at-age",
    "age-composition",
    "annual-catch",
    "tagging-f",
    "selectivity",
    "natural-mortality",
    "tag-events",
    "tag-releases",
    "tag-recoveries",
    "index",
    "weight-at-age",
    "maturity",
    "landed-share",
    "reference-points",
)
NOTE_CODES = (
    "as-read",
    "dropped",
    "min-cv",
    "no-cv",
    "no-fishing",
    "no-sample-size",
    "oldest-ratio",
)
"""What the first format called warnings, but is merely for the record."""


def _one_of(column: str, *choices: str) -> str:
    return " OR ".join(f"\"{column}\" = '{choice}'" for choice in choices)


def _whole(column: str, most: int) -> str:
    return f'"{column}" BETWEEN 0 AND {most} AND "{column}" = round("{column}")'


def _flag(column: str) -> str:
    return f'"{column}" = TRUE OR "{column}" = FALSE'


def _refers(table: str, column: str, parent: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{parent}.id"], name=f"fk_{table}_{column}")


def upgrade() -> None:
    _add_seals()
    _add_files()
    _add_logs()
    _add_run_details()
    _add_warning_levels()
    _add_kinds()
    _add_index_attributes()
    _widen_tag_events()


def _add_seals() -> None:
    op.create_table(
        "stored_seal",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("database_role", sa.Text),
        sa.Column("chain", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_seal"),
    )
    op.create_index("ix_seal_key", "stored_seal", ["subject", "key"])


def _add_files() -> None:
    op.create_table(
        "stored_file",
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("sha256", name="pk_stored_file"),
    )
    op.create_table(
        "stored_file_use",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("revision", sa.Integer),
        sa.Column("run_id", sa.Integer),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("bytes", sa.BigInteger),
        sa.Column("is_whole", sa.Boolean, nullable=False),
        sa.Column("is_kept", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_file_use"),
        _refers("stored_file_use", "revision", "stored_revision"),
        _refers("stored_file_use", "run_id", "stored_run"),
        sa.CheckConstraint(
            "(revision IS NULL) <> (run_id IS NULL)", name="ck_stored_file_use_user"
        ),
    )
    op.create_index("ix_file_use_revision", "stored_file_use", ["revision"])
    op.create_index("ix_file_use_run", "stored_file_use", ["run_id"])
    # The first format noted a file's name and hash, but kept nothing of it.
    op.execute(
        """INSERT INTO stored_file_use (id, revision, name, sha256, is_whole, is_kept)
        SELECT row_number() OVER (ORDER BY id), id, file_name, file_sha256, TRUE, FALSE
        FROM stored_revision WHERE file_name IS NOT NULL AND file_sha256 IS NOT NULL"""
    )


def _add_logs() -> None:
    op.create_table(
        "stored_revision_note",
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("level", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("revision", "position", name="pk_stored_revision_note"),
        _refers("stored_revision_note", "revision", "stored_revision"),
    )
    op.create_table(
        "stored_stock_change",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("stock_id", sa.Integer, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("detail", sa.Text),
        sa.Column("old_value", sa.Text),
        sa.Column("new_value", sa.Text),
        sa.Column("reason", sa.Text),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_stock_change"),
        _refers("stored_stock_change", "stock_id", "stored_stock"),
    )
    op.create_index("ix_stock_change", "stored_stock_change", ["stock_id", "action"])
    op.add_column("stored_run_mark", sa.Column("reason", sa.Text))


def _add_run_details() -> None:
    op.create_index("ix_run_mark", "stored_run", ["stock_id", "mark", "id"])
    op.create_table(
        "stored_run_quantity",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("quantity", sa.Text, nullable=False),
        sa.Column("unit", sa.Text),
        sa.Column("basis", sa.Text),
        sa.PrimaryKeyConstraint("run_id", "quantity", name="pk_stored_run_quantity"),
        _refers("stored_run_quantity", "run_id", "stored_run"),
    )
    op.create_table(
        "stored_run_wildcard",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "role", name="pk_stored_run_wildcard"),
        _refers("stored_run_wildcard", "run_id", "stored_run"),
    )


def _add_warning_levels() -> None:
    op.add_column("stored_run_warning", sa.Column("level", sa.Text))
    # An estimate that came out infinite was listed as dropped too, and that is a doubt.
    op.execute(
        f"""UPDATE stored_run_warning SET level = CASE
            WHEN code = 'dropped' AND message LIKE '%, as it has no finite value:%' THEN 'warning'
            WHEN {_one_of("code", *NOTE_CODES)} THEN 'note'
            ELSE 'warning' END"""
    )
    with op.batch_alter_table("stored_run_warning") as batch:
        batch.alter_column("level", nullable=False)
        batch.create_check_constraint(
            "ck_stored_run_warning_level", _one_of("level", "note", "warning")
        )


def _add_kind(
    view: str, columns: list[sa.Column[Any]], checks: dict[str, str], key: list[Any]
) -> None:
    table = f"stored_{view}"
    op.create_table(
        table,
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        *columns,
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
        *(
            sa.ForeignKeyConstraint(
                ["dataset_id", name],
                ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
                name=f"fk_{table}_dataset_id_{name}",
            )
            for name in ("added_in", "removed_in")
        ),
        *(sa.CheckConstraint(text, name=f"ck_{table}_{name}") for name, text in checks.items()),
        sa.CheckConstraint("removed_in > added_in", name=f"ck_{table}_history"),
    )
    indexed = ["dataset_id", *key, sa.text("coalesce(removed_in, 0)")]
    op.create_index(f"ix_{view}", table, indexed, unique=True)


def _add_kinds() -> None:
    with op.batch_alter_table("stored_dataset") as batch:
        batch.drop_constraint("ck_stored_dataset_kind", type_="check")
        batch.create_check_constraint("ck_stored_dataset_kind", _one_of("kind", *KINDS))
    _add_kind(
        "landed_share",
        columns=[
            sa.Column("year", sa.Integer),
            sa.Column("age", sa.Integer, nullable=False),
            sa.Column("is_plus", sa.Boolean, nullable=False),
            sa.Column("share", sa.Double, nullable=False),
        ],
        checks={
            "year": _whole("year", 2200),
            "age": _whole("age", 250),
            "is_plus": _flag("is_plus"),
            "share": '"share" BETWEEN 0 AND 1',
        },
        key=[sa.text('coalesce("year", -1)'), "age"],
    )
    _add_kind(
        "reference_points",
        columns=[
            sa.Column("name", sa.Text, nullable=False),
            sa.Column("quantity", sa.Text, nullable=False),
            sa.Column("value", sa.Double, nullable=False),
        ],
        checks={
            "name": "\"name\" <> ''",
            "quantity": "\"quantity\" <> ''",
            "value": '"value" BETWEEN 0 AND 1e+100',
        },
        key=["name"],
    )


def _add_index_attributes() -> None:
    # SQLite alters a table by rebuilding it, which loses its indexes on expressions.
    op.drop_index("ix_dataset_version", "stored_dataset_version", if_exists=True)
    with op.batch_alter_table("stored_dataset_version") as batch:
        for name, type_, valid in (
            ("first_age", sa.Integer, _whole("first_age", 250)),
            ("last_age", sa.Integer, _whole("last_age", 250)),
            ("in_use", sa.Boolean, _flag("in_use")),
        ):
            batch.add_column(sa.Column(name, type_))
            batch.create_check_constraint(f"ck_stored_dataset_version_{name}", valid)
    key: list[Any] = ["dataset_id", sa.text("coalesce(removed_in, 0)")]
    op.create_index("ix_dataset_version", "stored_dataset_version", key, unique=True)


def _widen_tag_events() -> None:
    op.drop_index("ix_tag_events", "stored_tag_events", if_exists=True)
    with op.batch_alter_table("stored_tag_events") as batch:
        batch.alter_column("date", nullable=True)
        batch.add_column(sa.Column("second_tag", sa.Text))
        batch.add_column(sa.Column("date_precision", sa.Text))
        for name, valid in (
            ("second_tag", "\"second_tag\" <> ''"),
            ("date_precision", _one_of("date_precision", "month", "year")),
            ("dated", "\"date\" IS NOT NULL OR (event = 'recapture' AND date_precision IS NULL)"),
        ):
            batch.create_check_constraint(f"ck_stored_tag_events_{name}", valid)
    day, live = sa.text("coalesce(\"date\", '0001-01-01')"), sa.text("coalesce(removed_in, 0)")
    key: list[Any] = ["dataset_id", "tag", "event", day, "occurrence", live]
    op.create_index("ix_tag_events", "stored_tag_events", key, unique=True)
