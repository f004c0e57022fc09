"""The order and the cost of listings of runs and their estimates."""

import re

import fishdb
from measures.estimates import series_name
from tests.store.runs.test_results import store
from tests.support import behind_our_back, cli, import_text


def test_estimates_are_in_the_order_of_their_lengths_and_places(db):
    numbers = [-2.0, 1e-05, 0.25, 9.5, 15.0, 100.0]
    places = [("at", None, x) for x in numbers] + [("long", x, None) for x in numbers[1:]]
    estimates = [
        (
            name,
            series_name(None, "net", None, *at),
            *[None] * 4,
            value,
            *[None] * 3,
            "net",
            None,
            *at,
        )
        for value, (name, *at) in enumerate(places)
    ]
    run_id = store(db, estimates=estimates[::-1])
    with fishdb.connect(db) as archive:
        assert list(archive.show(run_id).value) == list(range(len(places)))
        assert list(archive.get_run(run_id).results.value) == list(range(len(places)))
    shown = cli("--db", db, "show", run_id).stdout
    assert shown.index("length 15 ") < shown.index("length 100 ")


def test_postgresql_goes_through_the_stale_runs_once(server):
    db = server.new_database()
    with fishdb.init(db) as archive:
        archive.add_stock("cod")
        import_text(archive, "catch-at-age", "year,1,2,3\n2000,9,5,2\n")
        archive.run("catch-curve", stock="cod")
    with behind_our_back(db) as connection:
        for table, changed in {
            "stored_run": "'id', n, 'version', n",
            "stored_run_input": "'run_id', n, 'sha256', 'other'",
        }.items():
            connection.exec_driver_sql(
                f"""INSERT INTO {table} SELECT copy.* FROM {table} t, generate_series(2, 10000) n,
                jsonb_populate_record(t, jsonb_build_object({changed})) AS copy"""
            )
        plan = "\n".join(connection.exec_driver_sql("EXPLAIN ANALYZE SELECT * FROM runs").scalars())
    assert re.findall(r"CTE Scan on stale.*loops=([0-9]+)", plan) == ["1"], plan
