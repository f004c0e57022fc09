"""The third format: estimates by fleet, sex and length, runs' populations, and remedies."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

CATEGORIES = ("assessment", "advice", "tagging", "biology", "catch", "diagnostics")


def _one_of(column: str, *choices: str) -> str:
    return " OR ".join(f"\"{column}\" = '{choice}'" for choice in choices)


def upgrade() -> None:
    for name, type_ in (
        ("fleet", sa.Text),
        ("sex", sa.Text),
        ("length", sa.Double),
        ("coordinate", sa.Double),
    ):
        op.add_column("stored_estimate", sa.Column(name, type_))
    for table in ("stored_run_warning", "stored_revision_note"):
        op.add_column(table, sa.Column("remedies", sa.Text))
    # Old runs get their category after the migration, as they must then be sealed again.
    with op.batch_alter_table("stored_run") as batch:
        batch.add_column(sa.Column("category", sa.Text))
        batch.create_check_constraint("ck_stored_run_category", _one_of("category", *CATEGORIES))
    _add_populations()
    _add_attributes()


def _add_populations() -> None:
    table = "stored_run_population"
    op.create_table(
        table,
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("content", sa.Text, nullable=False),
        sa.Column("last_catch_year", sa.Integer),
        *(sa.Column(f"f_{name}", sa.Text) for name in ("quantity", "summary", "relative_to")),
        *(sa.Column(f"f_{n}", sa.Integer) for n in ("first_age", "last_age", "years_averaged")),
        sa.PrimaryKeyConstraint("run_id", name=f"pk_{table}"),
        sa.ForeignKeyConstraint(["run_id"], ["stored_run.id"], name=f"fk_{table}_run_id"),
    )
    table = "stored_run_benchmark"
    op.create_table(
        table,
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("quantity", sa.Text, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "name", name=f"pk_{table}"),
        sa.ForeignKeyConstraint(["run_id"], ["stored_run.id"], name=f"fk_{table}_run_id"),
    )


def _add_attributes() -> None:
    # SQLite alters a table by rebuilding it, which loses its indexes on expressions.
    op.drop_index("ix_dataset_version", "stored_dataset_version", if_exists=True)
    with op.batch_alter_table("stored_dataset_version") as batch:
        for name, type_, valid in (
            ("weight_type", sa.Text, _one_of("weight_type", "whole", "gutted")),
            ("length_type", sa.Text, _one_of("length_type", "fork", "total", "standard")),
            (
                "status_years",
                sa.Integer,
                '"status_years" BETWEEN 1 AND 20 AND "status_years" = round("status_years")',
            ),
        ):
            batch.add_column(sa.Column(name, type_))
            batch.create_check_constraint(f"ck_stored_dataset_version_{name}", valid)
    key: list[Any] = ["dataset_id", sa.text("coalesce(removed_in, 0)")]
    op.create_index("ix_dataset_version", "stored_dataset_version", key, unique=True)
