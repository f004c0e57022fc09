"""The first format: stocks, twelve kinds with their history, revisions and runs."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "stored_stock",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("name", sa.Text),
        sa.Column("species", sa.Text),
        sa.Column("region", sa.Text),
        sa.Column("notes", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_stored_stock"),
        sa.UniqueConstraint("code", name="uq_stored_stock_code"),
        sa.CheckConstraint(
            "code <> '' AND code = replace(replace(code, '/', ''), '@', '')",
            name="ck_stored_stock_code",
        ),
    )
    op.create_table(
        "stored_revision",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("file_name", sa.Text),
        sa.Column("file_sha256", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_stored_revision"),
    )
    op.create_table(
        "stored_dataset",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("stock_id", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_dataset"),
        sa.ForeignKeyConstraint(
            ["stock_id"], ["stored_stock.id"], name="fk_stored_dataset_stock_id"
        ),
        sa.UniqueConstraint(
            "stock_id", "kind", "name", name="uq_stored_dataset_stock_id_kind_name"
        ),
        sa.CheckConstraint(
            "\"kind\" = 'catch-at-age'"
            " OR \"kind\" = 'age-composition'"
            " OR \"kind\" = 'annual-catch'"
            " OR \"kind\" = 'tagging-f'"
            " OR \"kind\" = 'selectivity'"
            " OR \"kind\" = 'natural-mortality'"
            " OR \"kind\" = 'tag-events'"
            " OR \"kind\" = 'tag-releases'"
            " OR \"kind\" = 'tag-recoveries'"
            " OR \"kind\" = 'index'"
            " OR \"kind\" = 'weight-at-age'"
            " OR \"kind\" = 'maturity'",
            name="ck_stored_dataset_kind",
        ),
        sa.CheckConstraint("name <> ''", name="ck_stored_dataset_name"),
    )
    op.create_table(
        "stored_dataset_version",
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("is_retired", sa.Boolean, nullable=False),
        sa.Column("row_count", sa.Integer, nullable=False),
        sa.Column("added", sa.Integer, nullable=False),
        sa.Column("revised", sa.Integer, nullable=False),
        sa.Column("retired", sa.Integer, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("fleet", sa.Text),
        sa.Column("component", sa.Text),
        sa.Column("multiplier", sa.Double),
        sa.Column("source", sa.Text),
        sa.Column("notes", sa.Text),
        sa.Column("unit", sa.Text),
        sa.Column("release_mortality", sa.Double),
        sa.Column("length_unit", sa.Text),
        sa.Column("timing", sa.Double),
        sa.Column("measures", sa.Text),
        sa.PrimaryKeyConstraint("dataset_id", "added_in", name="pk_stored_dataset_version"),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["stored_dataset.id"], name="fk_stored_dataset_version_dataset_id"
        ),
        sa.ForeignKeyConstraint(
            ["added_in"], ["stored_revision.id"], name="fk_stored_dataset_version_added_in"
        ),
        sa.ForeignKeyConstraint(
            ["removed_in"], ["stored_revision.id"], name="fk_stored_dataset_version_removed_in"
        ),
        sa.CheckConstraint("\"fleet\" <> ''", name="ck_stored_dataset_version_fleet"),
        sa.CheckConstraint(
            "\"component\" = 'harvest'"
            " OR \"component\" = 'release-deaths'"
            " OR \"component\" = 'total'"
            " OR \"component\" = 'releases'",
            name="ck_stored_dataset_version_component",
        ),
        sa.CheckConstraint(
            '"multiplier" BETWEEN 1e-09 AND 1e+100', name="ck_stored_dataset_version_multiplier"
        ),
        sa.CheckConstraint("\"source\" <> ''", name="ck_stored_dataset_version_source"),
        sa.CheckConstraint("\"notes\" <> ''", name="ck_stored_dataset_version_notes"),
        sa.CheckConstraint("\"unit\" <> ''", name="ck_stored_dataset_version_unit"),
        sa.CheckConstraint(
            '"release_mortality" BETWEEN 0 AND 1',
            name="ck_stored_dataset_version_release_mortality",
        ),
        sa.CheckConstraint("\"length_unit\" <> ''", name="ck_stored_dataset_version_length_unit"),
        sa.CheckConstraint('"timing" BETWEEN 0 AND 1', name="ck_stored_dataset_version_timing"),
        sa.CheckConstraint(
            "\"measures\" = 'numbers'"
            " OR \"measures\" = 'ssb'"
            " OR \"measures\" = 'biomass'"
            " OR \"measures\" = 'effort'",
            name="ck_stored_dataset_version_measures",
        ),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_dataset_version_history"),
    )
    op.create_index(
        "ix_dataset_version",
        "stored_dataset_version",
        ["dataset_id", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_catch_at_age",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer, nullable=False),
        sa.Column("age", sa.Integer, nullable=False),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("number", sa.Double, nullable=False),
        sa.Column("cv", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_stored_catch_at_age"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_catch_at_age_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_catch_at_age_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")',
            name="ck_stored_catch_at_age_year",
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_catch_at_age_age"
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_catch_at_age_is_plus"
        ),
        sa.CheckConstraint('"number" BETWEEN 0 AND 1e+100', name="ck_stored_catch_at_age_number"),
        sa.CheckConstraint('"cv" BETWEEN 0 AND 1e+100', name="ck_stored_catch_at_age_cv"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_catch_at_age_history"),
    )
    op.create_index(
        "ix_catch_at_age",
        "stored_catch_at_age",
        ["dataset_id", "year", "age", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_age_composition",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer, nullable=False),
        sa.Column("age", sa.Integer, nullable=False),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("frequency", sa.Double, nullable=False),
        sa.Column("sample_size", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_stored_age_composition"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_age_composition_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_age_composition_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")',
            name="ck_stored_age_composition_year",
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_age_composition_age"
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_age_composition_is_plus"
        ),
        sa.CheckConstraint(
            '"frequency" BETWEEN 0 AND 1e+100', name="ck_stored_age_composition_frequency"
        ),
        sa.CheckConstraint(
            '"sample_size" BETWEEN 0 AND 1e+100', name="ck_stored_age_composition_sample_size"
        ),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_age_composition_history"),
    )
    op.create_index(
        "ix_age_composition",
        "stored_age_composition",
        ["dataset_id", "year", "age", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_annual_catch",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer, nullable=False),
        sa.Column("number", sa.Double),
        sa.Column("weight", sa.Double),
        sa.Column("cv", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_stored_annual_catch"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_annual_catch_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_annual_catch_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")',
            name="ck_stored_annual_catch_year",
        ),
        sa.CheckConstraint('"number" BETWEEN 0 AND 1e+100', name="ck_stored_annual_catch_number"),
        sa.CheckConstraint('"weight" BETWEEN 0 AND 1e+100', name="ck_stored_annual_catch_weight"),
        sa.CheckConstraint('"cv" BETWEEN 0 AND 1e+100', name="ck_stored_annual_catch_cv"),
        sa.CheckConstraint(
            '"number" IS NOT NULL OR "weight" IS NOT NULL', name="ck_stored_annual_catch_filled"
        ),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_annual_catch_history"),
    )
    op.create_index(
        "ix_annual_catch",
        "stored_annual_catch",
        ["dataset_id", "year", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_tagging_f",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer, nullable=False),
        sa.Column("age", sa.Integer, nullable=False),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("f", sa.Double, nullable=False),
        sa.Column("f_adjusted", sa.Double),
        sa.Column("cv", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_stored_tagging_f"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_tagging_f_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_tagging_f_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")', name="ck_stored_tagging_f_year"
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_tagging_f_age"
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_tagging_f_is_plus"
        ),
        sa.CheckConstraint('"f" BETWEEN 0 AND 1e+100', name="ck_stored_tagging_f_f"),
        sa.CheckConstraint(
            '"f_adjusted" BETWEEN 0 AND 1e+100', name="ck_stored_tagging_f_f_adjusted"
        ),
        sa.CheckConstraint('"cv" BETWEEN 0 AND 1e+100', name="ck_stored_tagging_f_cv"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_tagging_f_history"),
    )
    op.create_index(
        "ix_tagging_f",
        "stored_tagging_f",
        ["dataset_id", "year", "age", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_selectivity",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("first_year", sa.Integer, nullable=False),
        sa.Column("age", sa.Integer, nullable=False),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("last_year", sa.Integer, nullable=False),
        sa.Column("selectivity", sa.Double, nullable=False),
        sa.Column("cv", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_stored_selectivity"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_selectivity_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_selectivity_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"first_year" BETWEEN 0 AND 2200 AND "first_year" = round("first_year")',
            name="ck_stored_selectivity_first_year",
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_selectivity_age"
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_selectivity_is_plus"
        ),
        sa.CheckConstraint(
            '"last_year" BETWEEN 0 AND 2200 AND "last_year" = round("last_year")',
            name="ck_stored_selectivity_last_year",
        ),
        sa.CheckConstraint(
            '"selectivity" BETWEEN 0 AND 1e+100', name="ck_stored_selectivity_selectivity"
        ),
        sa.CheckConstraint('"cv" BETWEEN 0 AND 1e+100', name="ck_stored_selectivity_cv"),
        sa.CheckConstraint("first_year <= last_year", name="ck_stored_selectivity_order"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_selectivity_history"),
    )
    op.create_index(
        "ix_selectivity",
        "stored_selectivity",
        ["dataset_id", "first_year", "age", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_natural_mortality",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer),
        sa.Column("age", sa.Integer),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("m", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_natural_mortality"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_natural_mortality_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_natural_mortality_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")',
            name="ck_stored_natural_mortality_year",
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")',
            name="ck_stored_natural_mortality_age",
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_natural_mortality_is_plus"
        ),
        sa.CheckConstraint('"m" BETWEEN 0 AND 1e+100', name="ck_stored_natural_mortality_m"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_natural_mortality_history"),
    )
    op.create_index(
        "ix_natural_mortality",
        "stored_natural_mortality",
        [
            "dataset_id",
            sa.text('coalesce("year", -1)'),
            sa.text('coalesce("age", -1)'),
            sa.text("coalesce(removed_in, 0)"),
        ],
        unique=True,
    )
    op.create_table(
        "stored_tag_events",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("tag", sa.Text, nullable=False),
        sa.Column("event", sa.Text, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("occurrence", sa.Integer, nullable=False),
        sa.Column("fate", sa.Text),
        sa.Column("length", sa.Double),
        sa.Column("age", sa.Integer),
        sa.Column("new_tag", sa.Text),
        sa.Column("tag_type", sa.Text),
        sa.Column("fleet", sa.Text),
        sa.Column("area", sa.Text),
        sa.Column("latitude", sa.Double),
        sa.Column("longitude", sa.Double),
        sa.Column("extra", sa.Text),
        sa.PrimaryKeyConstraint("id", name="pk_stored_tag_events"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_tag_events_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_tag_events_dataset_id_removed_in",
        ),
        sa.CheckConstraint("\"tag\" <> ''", name="ck_stored_tag_events_tag"),
        sa.CheckConstraint(
            "\"event\" = 'release' OR \"event\" = 'recapture'", name="ck_stored_tag_events_event"
        ),
        sa.CheckConstraint(
            '"date" = coalesce(date("date"), \'0001-01-01\')', name="ck_stored_tag_events_date"
        ),
        sa.CheckConstraint(
            '"occurrence" BETWEEN 1 AND 2000000000 AND "occurrence" = round("occurrence")',
            name="ck_stored_tag_events_occurrence",
        ),
        sa.CheckConstraint(
            "\"fate\" = 'harvested' OR \"fate\" = 'released'", name="ck_stored_tag_events_fate"
        ),
        sa.CheckConstraint('"length" BETWEEN 0 AND 1e+100', name="ck_stored_tag_events_length"),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_tag_events_age"
        ),
        sa.CheckConstraint("\"new_tag\" <> ''", name="ck_stored_tag_events_new_tag"),
        sa.CheckConstraint("\"tag_type\" <> ''", name="ck_stored_tag_events_tag_type"),
        sa.CheckConstraint("\"fleet\" <> ''", name="ck_stored_tag_events_fleet"),
        sa.CheckConstraint("\"area\" <> ''", name="ck_stored_tag_events_area"),
        sa.CheckConstraint('"latitude" BETWEEN -90 AND 90', name="ck_stored_tag_events_latitude"),
        sa.CheckConstraint(
            '"longitude" BETWEEN -180 AND 360', name="ck_stored_tag_events_longitude"
        ),
        sa.CheckConstraint("\"extra\" <> ''", name="ck_stored_tag_events_extra"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_tag_events_history"),
    )
    op.create_index(
        "ix_tag_events",
        "stored_tag_events",
        ["dataset_id", "tag", "event", "date", "occurrence", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_tag_releases",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer, nullable=False),
        sa.Column("age", sa.Integer),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("number", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_tag_releases"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_tag_releases_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_tag_releases_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")',
            name="ck_stored_tag_releases_year",
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_tag_releases_age"
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_tag_releases_is_plus"
        ),
        sa.CheckConstraint('"number" BETWEEN 0 AND 1e+100', name="ck_stored_tag_releases_number"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_tag_releases_history"),
    )
    op.create_index(
        "ix_tag_releases",
        "stored_tag_releases",
        ["dataset_id", "year", sa.text('coalesce("age", -1)'), sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_tag_recoveries",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("release_year", sa.Integer, nullable=False),
        sa.Column("release_age", sa.Integer),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("recapture_year", sa.Integer, nullable=False),
        sa.Column("fate", sa.Text),
        sa.Column("number", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_tag_recoveries"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_tag_recoveries_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_tag_recoveries_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"release_year" BETWEEN 0 AND 2200 AND "release_year" = round("release_year")',
            name="ck_stored_tag_recoveries_release_year",
        ),
        sa.CheckConstraint(
            '"release_age" BETWEEN 0 AND 250 AND "release_age" = round("release_age")',
            name="ck_stored_tag_recoveries_release_age",
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_tag_recoveries_is_plus"
        ),
        sa.CheckConstraint(
            '"recapture_year" BETWEEN 0 AND 2200 AND "recapture_year" = round("recapture_year")',
            name="ck_stored_tag_recoveries_recapture_year",
        ),
        sa.CheckConstraint(
            "\"fate\" = 'harvested' OR \"fate\" = 'released'", name="ck_stored_tag_recoveries_fate"
        ),
        sa.CheckConstraint('"number" BETWEEN 0 AND 1e+100', name="ck_stored_tag_recoveries_number"),
        sa.CheckConstraint("release_year <= recapture_year", name="ck_stored_tag_recoveries_order"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_tag_recoveries_history"),
    )
    op.create_index(
        "ix_tag_recoveries",
        "stored_tag_recoveries",
        [
            "dataset_id",
            "release_year",
            sa.text('coalesce("release_age", -1)'),
            "recapture_year",
            sa.text("coalesce(\"fate\", '')"),
            sa.text("coalesce(removed_in, 0)"),
        ],
        unique=True,
    )
    op.create_table(
        "stored_indices",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer, nullable=False),
        sa.Column("age", sa.Integer),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("cv", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_stored_indices"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_indices_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_indices_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")', name="ck_stored_indices_year"
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_indices_age"
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_indices_is_plus"
        ),
        sa.CheckConstraint('"value" BETWEEN 0 AND 1e+100', name="ck_stored_indices_value"),
        sa.CheckConstraint('"cv" BETWEEN 0 AND 1e+100', name="ck_stored_indices_cv"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_indices_history"),
    )
    op.create_index(
        "ix_indices",
        "stored_indices",
        ["dataset_id", "year", sa.text('coalesce("age", -1)'), sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_weight_at_age",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer),
        sa.Column("age", sa.Integer, nullable=False),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("weight", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_weight_at_age"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_weight_at_age_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_weight_at_age_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")',
            name="ck_stored_weight_at_age_year",
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_weight_at_age_age"
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_weight_at_age_is_plus"
        ),
        sa.CheckConstraint('"weight" BETWEEN 0 AND 1e+100', name="ck_stored_weight_at_age_weight"),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_weight_at_age_history"),
    )
    op.create_index(
        "ix_weight_at_age",
        "stored_weight_at_age",
        ["dataset_id", sa.text('coalesce("year", -1)'), "age", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_maturity",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("dataset_id", sa.Integer, nullable=False),
        sa.Column("added_in", sa.Integer, nullable=False),
        sa.Column("removed_in", sa.Integer),
        sa.Column("year", sa.Integer),
        sa.Column("age", sa.Integer, nullable=False),
        sa.Column("is_plus", sa.Boolean, nullable=False),
        sa.Column("proportion", sa.Double, nullable=False),
        sa.Column("f_before_spawning", sa.Double),
        sa.Column("m_before_spawning", sa.Double),
        sa.PrimaryKeyConstraint("id", name="pk_stored_maturity"),
        sa.ForeignKeyConstraint(
            ["dataset_id", "added_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_maturity_dataset_id_added_in",
        ),
        sa.ForeignKeyConstraint(
            ["dataset_id", "removed_in"],
            ["stored_dataset_version.dataset_id", "stored_dataset_version.added_in"],
            name="fk_stored_maturity_dataset_id_removed_in",
        ),
        sa.CheckConstraint(
            '"year" BETWEEN 0 AND 2200 AND "year" = round("year")', name="ck_stored_maturity_year"
        ),
        sa.CheckConstraint(
            '"age" BETWEEN 0 AND 250 AND "age" = round("age")', name="ck_stored_maturity_age"
        ),
        sa.CheckConstraint(
            '"is_plus" = TRUE OR "is_plus" = FALSE', name="ck_stored_maturity_is_plus"
        ),
        sa.CheckConstraint('"proportion" BETWEEN 0 AND 1', name="ck_stored_maturity_proportion"),
        sa.CheckConstraint(
            '"f_before_spawning" BETWEEN 0 AND 1', name="ck_stored_maturity_f_before_spawning"
        ),
        sa.CheckConstraint(
            '"m_before_spawning" BETWEEN 0 AND 1', name="ck_stored_maturity_m_before_spawning"
        ),
        sa.CheckConstraint("removed_in > added_in", name="ck_stored_maturity_history"),
    )
    op.create_index(
        "ix_maturity",
        "stored_maturity",
        ["dataset_id", sa.text('coalesce("year", -1)'), "age", sa.text("coalesce(removed_in, 0)")],
        unique=True,
    )
    op.create_table(
        "stored_run",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("stock_id", sa.Integer, nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("estimator", sa.Text, nullable=False),
        sa.Column("estimator_version", sa.Integer),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("mark", sa.Text),
        sa.Column("revision", sa.Integer),
        sa.Column("batch_id", sa.Integer),
        sa.Column("origin", sa.Text, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("parameters", sa.Text, nullable=False),
        sa.Column("software", sa.Text, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_run"),
        sa.ForeignKeyConstraint(["stock_id"], ["stored_stock.id"], name="fk_stored_run_stock_id"),
        sa.ForeignKeyConstraint(
            ["revision"], ["stored_revision.id"], name="fk_stored_run_revision"
        ),
        sa.UniqueConstraint(
            "stock_id", "label", "version", name="uq_stored_run_stock_id_label_version"
        ),
        sa.CheckConstraint(
            "label <> '' AND label = replace(label, '@', '')", name="ck_stored_run_label"
        ),
        sa.CheckConstraint("version >= 1", name="ck_stored_run_version"),
        sa.CheckConstraint(
            "\"status\" = 'succeeded' OR \"status\" = 'failed'", name="ck_stored_run_status"
        ),
        sa.CheckConstraint("(status = 'failed') = (error IS NOT NULL)", name="ck_stored_run_error"),
        sa.CheckConstraint(
            "\"mark\" = 'accepted' OR \"mark\" = 'withdrawn'", name="ck_stored_run_mark"
        ),
        sa.CheckConstraint(
            "\"origin\" = 'run' OR \"origin\" = 'at' OR \"origin\" = 'peel' OR "
            "\"origin\" = 'record'",
            name="ck_stored_run_origin",
        ),
    )
    op.create_index("ix_run_batch", "stored_run", ["batch_id"])
    op.create_table(
        "stored_run_mark",
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("mark", sa.Text),
        sa.Column("author", sa.Text, nullable=False),
        sa.Column("marked_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_stored_run_mark"),
        sa.ForeignKeyConstraint(["run_id"], ["stored_run.id"], name="fk_stored_run_mark_run_id"),
    )
    op.create_table(
        "stored_run_parameter",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("value", sa.Text, nullable=False),
        sa.Column("number", sa.Double),
        sa.Column("is_default", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "name", name="pk_stored_run_parameter"),
        sa.ForeignKeyConstraint(
            ["run_id"], ["stored_run.id"], name="fk_stored_run_parameter_run_id"
        ),
    )
    op.create_table(
        "stored_run_input",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("dataset_id", sa.Integer),
        sa.Column("source_run_id", sa.Integer),
        sa.Column("follows_label", sa.Boolean, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "position", name="pk_stored_run_input"),
        sa.ForeignKeyConstraint(["run_id"], ["stored_run.id"], name="fk_stored_run_input_run_id"),
        sa.ForeignKeyConstraint(
            ["dataset_id"], ["stored_dataset.id"], name="fk_stored_run_input_dataset_id"
        ),
        sa.ForeignKeyConstraint(
            ["source_run_id"], ["stored_run.id"], name="fk_stored_run_input_source_run_id"
        ),
        sa.CheckConstraint(
            "(dataset_id IS NULL) <> (source_run_id IS NULL)", name="ck_stored_run_input_source"
        ),
    )
    op.create_index("ix_run_input_source", "stored_run_input", ["source_run_id"])
    op.create_table(
        "stored_run_warning",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "position", name="pk_stored_run_warning"),
        sa.ForeignKeyConstraint(["run_id"], ["stored_run.id"], name="fk_stored_run_warning_run_id"),
    )
    op.create_table(
        "stored_estimate",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("quantity", sa.Text, nullable=False),
        sa.Column("series", sa.Text),
        sa.Column("year", sa.Integer),
        sa.Column("cohort", sa.Integer),
        sa.Column("age", sa.Integer),
        sa.Column("is_plus", sa.Boolean),
        sa.Column("value", sa.Double, nullable=False),
        sa.Column("se", sa.Double),
        sa.Column("lower", sa.Double),
        sa.Column("upper", sa.Double),
        sa.ForeignKeyConstraint(["run_id"], ["stored_run.id"], name="fk_stored_estimate_run_id"),
        sa.CheckConstraint('"value" BETWEEN -1.7e308 AND 1.7e308', name="ck_stored_estimate_value"),
        sa.CheckConstraint('"lower" BETWEEN -1.7e308 AND 1.7e308', name="ck_stored_estimate_lower"),
        sa.CheckConstraint('"upper" BETWEEN -1.7e308 AND 1.7e308', name="ck_stored_estimate_upper"),
        sa.CheckConstraint("se BETWEEN 0 AND 1.7e308", name="ck_stored_estimate_se"),
    )
    op.create_index(
        "ix_estimate_across_runs", "stored_estimate", ["quantity", "year", "run_id", "age", "value"]
    )
    op.create_index(
        "ix_estimate_key",
        "stored_estimate",
        [
            "run_id",
            "quantity",
            sa.text("coalesce(series, '')"),
            sa.text("coalesce(year, -9999)"),
            sa.text("coalesce(cohort, -9999)"),
            sa.text("coalesce(age, -9999)"),
        ],
        unique=True,
    )
    op.create_table(
        "stored_run_covariance",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("first_parameter", sa.Text, nullable=False),
        sa.Column("second_parameter", sa.Text, nullable=False),
        sa.Column("covariance", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint(
            "run_id", "first_parameter", "second_parameter", name="pk_stored_run_covariance"
        ),
        sa.ForeignKeyConstraint(
            ["run_id"], ["stored_run.id"], name="fk_stored_run_covariance_run_id"
        ),
        sa.CheckConstraint(
            "covariance BETWEEN -1.7e308 AND 1.7e308", name="ck_stored_run_covariance_covariance"
        ),
    )
    op.create_table(
        "stored_quantity",
        sa.Column("estimator", sa.Text, nullable=False),
        sa.Column("quantity", sa.Text, nullable=False),
        sa.Column("unit", sa.Text),
        sa.Column("description", sa.Text),
        sa.PrimaryKeyConstraint("estimator", "quantity", name="pk_stored_quantity"),
    )
