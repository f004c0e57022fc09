"""The third format: estimates by fleet, sex and length, runs' categories, and remedies."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

CATEGORIES = ("assessment", "advice", "tagging", "biology", "catch", "diagnostics")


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
        batch.create_check_constraint(
            "ck_stored_run_category", " OR ".join(f"\"category\" = '{c}'" for c in CATEGORIES)
        )
