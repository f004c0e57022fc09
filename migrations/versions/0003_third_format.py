"""The third format: samples and landings, estimates by fleet, sex and length, and populations."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

CATEGORIES = ("assessment", "advice", "tagging", "biology", "catch", "diagnostics")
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
    "fish-samples",
    "length-frequency",
    "landings",
    "catch-precision",
    "released-share",
    "weight-composition",
    "fecundity",
)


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
    _add_kinds()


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
            ("sampling", sa.Text, _one_of("sampling", "random", "by-length")),
            ("bin_width", sa.Double, '"bin_width" BETWEEN 1e-09 AND 1e+100'),
            ("describes", sa.Text, _one_of("describes", "catch", "index")),
            ("f_bar_weighting", sa.Text, _one_of("f_bar_weighting", "none", "numbers", "biomass")),
        ):
            batch.add_column(sa.Column(name, type_))
            batch.create_check_constraint(f"ck_stored_dataset_version_{name}", valid)
    key: list[Any] = ["dataset_id", sa.text("coalesce(removed_in, 0)")]
    op.create_index("ix_dataset_version", "stored_dataset_version", key, unique=True)


Checked = tuple[sa.Column[Any], str]
"""A column, and the condition that its values keep to."""


def _whole(name: str, least: int, most: int, nullable: bool = False) -> Checked:
    valid = f'"{name}" BETWEEN {least} AND {most} AND "{name}" = round("{name}")'
    return sa.Column(name, sa.Integer, nullable=nullable), valid


def _number(name: str, most: str = "1e+100", nullable: bool = True) -> Checked:
    return sa.Column(name, sa.Double, nullable=nullable), f'"{name}" BETWEEN 0 AND {most}'


def _text(name: str, nullable: bool = True) -> Checked:
    return sa.Column(name, sa.Text, nullable=nullable), f"\"{name}\" <> ''"


def _year_and_age(is_year_optional: bool) -> list[Checked]:
    is_plus = (
        sa.Column("is_plus", sa.Boolean, nullable=False),
        '"is_plus" = TRUE OR "is_plus" = FALSE',
    )
    return [_whole("year", 0, 2200, is_year_optional), _whole("age", 0, 250), is_plus]


def _or_blank(name: str) -> sa.TextClause:
    return sa.text(f"coalesce(\"{name}\", '')")


def _add_kind(view: str, columns: list[Checked], key: list[Any], **more_checks: str) -> None:
    table = f"stored_{view}"
    checks = {column.name: valid for column, valid in columns} | more_checks
    op.create_table(
        table,
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        *(column for column, _ in columns),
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
        "fish_samples",
        [
            _whole("year", 0, 2200),
            _text("fish", nullable=False),
            (sa.Column("date", sa.Date), '"date" = coalesce(date("date"), \'0001-01-01\')'),
            *(_text(name) for name in ("season", "fleet", "area", "sample")),
            _number("length"),
            _number("weight"),
            _number("age", "250"),
            (sa.Column("sex", sa.Text), _one_of("sex", "female", "male")),
            _text("maturity"),
            _whole("count", 1, 2_000_000_000),
            _number("sample_weight"),
            _text("extra"),
        ],
        key=["year", "fish"],
    )
    _add_kind(
        "length_frequency",
        [
            _whole("year", 0, 2200),
            _text("season"),
            _text("sample"),
            _number("length", nullable=False),
            _number("number", nullable=False),
            _number("sample_size"),
        ],
        key=["year", _or_blank("season"), _or_blank("sample"), "length"],
    )
    _add_kind(
        "landings",
        [
            _whole("year", 0, 2200),
            _text("season"),
            _text("fleet"),
            *(_number(name) for name in ("number", "weight", "cv")),
        ],
        key=["year", _or_blank("season"), _or_blank("fleet")],
        filled='"number" IS NOT NULL OR "weight" IS NOT NULL',
    )
    _add_kind(
        "catch_precision",
        [_whole("year", 0, 2200), _number("sample_size"), _number("cv")],
        key=["year"],
        filled='"sample_size" IS NOT NULL OR "cv" IS NOT NULL',
    )
    _add_kind(
        "released_share",
        [*_year_and_age(True), _number("share", "1", nullable=False)],
        key=[sa.text('coalesce("year", -1)'), "age"],
    )
    _add_kind(
        "weight_composition",
        [*_year_and_age(False), _number("amount", nullable=False), _number("sample_size")],
        key=["year", "age"],
    )
    _add_kind(
        "fecundity",
        [
            *_year_and_age(True),
            _number("fecundity", nullable=False),
            *(_number(f"{z}_before_spawning", "1") for z in "fm"),
        ],
        key=[sa.text('coalesce("year", -1)'), "age"],
    )
