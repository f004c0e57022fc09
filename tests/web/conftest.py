import html
import re
from contextlib import ExitStack, closing

import pytest
from flask import session
from flask.testing import FlaskClient
from flask_wtf.csrf import generate_csrf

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


class FormClient(FlaskClient):
    """A client that sends forms as a browser on the site's own page would."""

    def send(self, address, data=None, **fields):
        """POST to an address with a form's secret, and follow on to the page that results."""
        with self.application.test_request_context():
            secret = generate_csrf()
            kept = dict(session)
        with self.session_transaction() as ours:
            ours.update(kept)
        data = {"csrf_token": secret, **(data or {}), **fields}
        origin = {"Origin": "http://localhost"}
        return self.post(address, data=data, headers=origin, follow_redirects=True)

    @staticmethod
    def commands(response):
        """The commands that a page shows."""
        found = re.findall(r'<code class="command">(.*?)</code>', response.text, re.DOTALL)
        return [html.unescape(each) for each in found]


@pytest.fixture
def visit_open():
    """Like `visit`, for the site of `fishdb open`. Its author is Ann."""
    with ExitStack() as stack:

        def client_of(location):
            location, guard = Location.parse(location), Guard(port=80, token="secret")
            database = stack.enter_context(closing(Database(location, read_only=True)))
            app = create_app(
                database, guard, stack.enter_context(closing(Database(location, "Ann")))
            )
            app.test_client_class = FormClient
            client = app.test_client()
            client.set_cookie(guard.cookie, guard.token)
            return client

        yield client_of


@pytest.fixture
def opened(visit_open, db):
    """The writing site of the `archive` fixture, on each database in turn."""
    return visit_open(db)
