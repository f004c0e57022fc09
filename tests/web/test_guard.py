from contextlib import closing

import pytest

from fishdb.errors import DatabaseError
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location

BROWSER = {"Accept": "text/html"}


@pytest.fixture
def stranger(visit, local):
    client = visit(local.location)
    client.delete_cookie("fishdb-80")
    return client


@pytest.mark.parametrize("path", ["/", "/?token=wrong", "/?token=é", "/?download=stocks.csv", "/x"])
def test_without_the_token_nothing_of_the_archive_is_told(stranger, path):
    answer = stranger.get(path)
    assert answer.status_code == 403
    assert "cod<" not in answer.text.replace("code", "") and "fishdb.sqlite" not in answer.text
    assert "Set-Cookie" not in answer.headers


def test_the_token_becomes_a_cookie_and_the_path_is_kept(stranger):
    answer = stranger.get("/stock?stock=a%2Fb&token=secret", headers=BROWSER)
    assert (answer.status_code, answer.location) == (303, "/stock?stock=a%2Fb")
    assert "HttpOnly" in answer.headers["Set-Cookie"]
    assert stranger.get("/").status_code == 200


@pytest.mark.parametrize("host", ["example.org", "localhost:81", "localhost.example.org", ""])
def test_another_host_is_turned_away_though_it_has_the_token(stranger, host):
    answer = stranger.get("/?token=secret", environ_overrides={"HTTP_HOST": host})
    assert answer.status_code == 400
    assert "Set-Cookie" not in answer.headers


def test_the_sites_connection_cannot_write(db, site):
    with closing(Database(Location.parse(db), read_only=True)) as database:
        for _ in range(2):  # the second time, on a connection from the pool
            with pytest.raises(DatabaseError, match="read-only"), database.writing() as connection:
                connection.exec_driver_sql("UPDATE stored_stock SET code = 'ling'")
    assert ">cod<" in site.get("/").text


def test_a_table_downloads(site):
    assert site.get("/?download=stocks.csv").text.splitlines()[1].startswith("cod,")
    assert site.get("/?download=stocks.xlsx").data.startswith(b"PK")
