"""Listens on loopback, and says where."""

import errno
import logging
import os
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import waitress

from fishdb.errors import InvalidInputError, Place
from fishdb.messages import Remedy
from fishdb.store.engine import migrate
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.web.app import MAX_UPLOAD_BYTES, create_app, prepare
from fishdb.web.guard import HOST, Guard

THREADS = 6
"""As many as a browser opens connections, so that figures never hold up a page."""


def _listener(port: int) -> socket.socket:
    """A socket that listens on a loopback port. Port 0 is any free one."""
    if not 0 <= port <= 65535:
        raise InvalidInputError(f"A port is a number from 0 to 65535, not {port}.")
    listener = socket.socket()
    # On Windows, SO_REUSEADDR would let two servers share the port.
    option = "SO_EXCLUSIVEADDRUSE" if os.name == "nt" else "SO_REUSEADDR"
    listener.setsockopt(socket.SOL_SOCKET, getattr(socket, option), 1)
    try:
        listener.bind((HOST, port))
        listener.listen()
    except OSError as error:
        listener.close()
        is_busy = error.errno == errno.EADDRINUSE
        why = "is in use, perhaps by another fishdb" if is_busy else "is not open to you"
        raise InvalidInputError(
            f"Port {port} {why}. Choose another with ",
            Remedy(port=...),
            ", or any free one with ",
            Remedy(port=0),
            ".",
            place=Place(option="port"),
        ) from None
    return listener


def serve(location: Location, port: int, browser: bool) -> None:
    """Print the site's address, and serve the archive there, read-only, until Ctrl-C."""
    with closing(Database(location, read_only=True)) as database:
        migrate.require_current(database)
        _run(database, None, port, browser)


def open_site(location: Location, author: str | None, port: int, browser: bool) -> None:
    """Like `serve`, with forms that write. They can also make the archive, or upgrade it."""
    with (
        closing(Database(location, read_only=True)) as database,
        closing(Database(location, author)) as writable,
    ):
        if not migrate.is_vacant(writable):
            migrate.is_current(writable)  # refuses what is no archive, or a newer one
        _run(database, writable, port, browser)


@contextmanager
def _sigterm_as_ctrl_c() -> Iterator[None]:
    """Let a request to terminate end the server in good order, so that its uploads are removed."""
    if threading.current_thread() is not threading.main_thread():  # only it may set a handler
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _run(database: Database, writable: Database | None, port: int, browser: bool) -> None:
    with _listener(port) as listener:
        guard = Guard(listener.getsockname()[1])
        # A page of many figures queues its requests, which is no cause for a warning.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        prepare(app := create_app(database, guard, writable), guard)
        server = waitress.create_server(
            app,
            sockets=[listener],
            threads=THREADS,
            ident="fishdb",
            max_request_body_size=MAX_UPLOAD_BYTES if writable else 65_536,
        )
        with closing(server), suppress(KeyboardInterrupt), _sigterm_as_ctrl_c():
            print(guard.address(guard.token), flush=True)
            how = f"for changes by {writable.author}" if writable else "read-only"
            print(f"Serving {database.location}, {how}. Ctrl-C stops it.", file=sys.stderr)
            if browser:
                first = guard.address(guard.launch_token)
                threading.Thread(target=webbrowser.open, args=[first], daemon=True).start()
            server.run()
