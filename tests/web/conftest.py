from contextlib import ExitStack, closing

import pytest

from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.web.app import create_app
from fishdb.web.guard import Guard


@pytest.fixture
def visit():
    """Gives a client that has the cookie, for an archive's location."""
    with ExitStack() as stack:

        def client_of(location):
            database = Database(Location.parse(location), read_only=True)
            guard = Guard(port=80, token="secret")
            client = create_app(stack.enter_context(closing(database)), guard).test_client()
            client.set_cookie(guard.cookie, guard.token)
            return client

        yield client_of


@pytest.fixture
def site(visit, db):
    """The site of the `archive` fixture, on each database in turn."""
    return visit(db)
