"""Seals, kept files, revisions' notes, the stocks' log, runs' units, and reasons for marks."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _refers(table: str, column: str, parent: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [f"{parent}.id"], name=f"fk_{table}_{column}")


def upgrade() -> None:
    _add_seals()
    _add_files()
    _add_logs()
    _add_run_details()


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
