"""Pages that make an archive, upgrade an older one, and download a backup."""

import datetime
import re
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

from flask import Blueprint, current_app, redirect, request, send_file
from werkzeug import Response

from fishdb.errors import ConflictError, listed
from fishdb.jobs import archives
from fishdb.requests.archives import BackupRequest, InitRequest, UpgradeRequest
from fishdb.store.engine import copying, migrate
from fishdb.store.engine.location import Location
from fishdb.web import forms, outcomes, serving

routes = Blueprint("open_archives", __name__)
MAKE, UPGRADE = "/archive/new", "/archive/upgrade"
NEEDS_NO_ARCHIVE = ("static", "manual")


def buttons(page: str) -> list[tuple[str, str]]:
    return [("Download a backup", "/archive/backup")] if request.path in ("/", "/revisions") else []


def _first_step() -> str | None:
    """The page that must come before any other, if the archive is missing or of an older format."""
    if not current_app.extensions.get("fishdb.is_current"):
        if migrate.is_vacant(serving.database()):
            return MAKE
        if not migrate.is_current(serving.database()):
            return UPGRADE
        current_app.extensions["fishdb.is_current"] = True
    return None


@routes.before_app_request
def lead_to_first_step() -> Response | None:
    if request.path.split("/")[1] in NEEDS_NO_ARCHIVE:
        return None
    wanted = _first_step() or ("/" if request.path in (MAKE, UPGRADE) else request.path)
    return None if wanted == request.path else redirect(wanted, 303)


@routes.route(MAKE, methods=["GET", "POST"])
def make() -> Response:
    location = serving.database().location
    seed = forms.Input("seed", "With example data", "checkbox")
    seed.help = "Published and simulated stocks to try things on. Leave it off for your own work."
    form = forms.Form("Make an archive", "Make the archive", [seed])

    def act() -> Response:
        asked = forms.request_of(InitRequest, form)
        archives.create(serving.writable(), asked.seed)
        return outcomes.done("/", f"Made the archive {location}.", asked)

    notices = []
    if service := location.synced_by():
        notices.append(
            f"This folder is synced by {service}, which can damage an archive that is in use. "
            "Keep the archive in another folder, and put its backups here."
        )
    about = [
        f"There is no archive at {location} yet. An archive holds your stocks, their data with "
        "all its history, and every run.",
        "If you meant an archive that you already have, stop fishdb and open that one by its name.",
    ]
    return forms.respond(form, act, "first_step.html", about=about, notices=notices)


@routes.route(UPGRADE, methods=["GET", "POST"])
def upgrade() -> Response:
    path = serving.database().location.path
    form = forms.Form("Upgrade the archive", "Upgrade the archive", [])

    def act() -> Response:
        from fishdb.jobs.runs import upgrading

        done = upgrading.upgrade(serving.writable())
        return outcomes.done(
            "/",
            f"Upgraded the archive from format {done.from_format} to {done.to_format}.",
            UpgradeRequest(),
            notes=[f"The archive as it was is in {done.backup}"] if done.backup else [],
        )

    about = [
        "An older fishdb wrote this archive, and it must be upgraded before it can be shown. All "
        "its data, history and runs are kept. Afterwards the older fishdb cannot open it, so "
        "everyone who uses it needs this one.",
        f"A backup is made first, in the folder {path.parent}. Its name will begin with "
        f"{path.name} and end with .backup."
        if path
        else "No backup is made of a PostgreSQL archive. Have one made with pg_dump first.",
    ]
    return forms.respond(form, act, "first_step.html", about=about)


def _backup_name(location: Location) -> str:
    name = location.path.stem if location.path else location.url and location.url.database
    stem = re.sub(r"\W+", "-", name or "").strip("-") or "fishdb"
    return f"{stem}-backup-{datetime.datetime.now():%Y-%m-%d-%H%M}.sqlite"


@routes.route("/archive/backup", methods=["GET", "POST"])
def backup() -> Response:
    database = serving.database()
    name, form = _backup_name(database.location), forms.Form("Download a backup", "Download", [])

    def act() -> Response:
        with tempfile.TemporaryDirectory(prefix="fishdb-") as folder, ExitStack() as on_error:
            copy = Location(path=Path(folder, name))
            copying.backup(database, copy)
            if not request.form.get("anyway") and (faults := archives.faults_at(copy)):
                why = "A damaged copy is better than none, but keep your older backups too."
                form.inputs = [forms.Input("anyway", "Download it anyway", "checkbox", why)]
                each = listed(faults, "\n")
                raise ConflictError(f"The archive is damaged, and so is its copy:\n{each}")
            # This file goes when the download ends, even one that is broken off.
            sent = on_error.enter_context(tempfile.TemporaryFile(prefix="fishdb-"))
            with Path(folder, name).open("rb") as written:
                shutil.copyfileobj(written, sent)
            on_error.pop_all()
        sent.seek(0)
        return send_file(sent, "application/vnd.sqlite3", as_attachment=True, download_name=name)

    own = [] if database.location.path else serving.read(migrate.users_own_tables)
    return forms.respond(
        form,
        act,
        "explained_form.html",
        trail=[("Stocks", "/")],
        about=[
            "The backup is one file with every stock, all history, the runs and the kept files. "
            "It opens like any archive. Others may go on working while it is made.",
            "It is checked before it is sent, which can take a minute for a large archive. Keep "
            "it somewhere other than on this computer.",
        ],
        notices=[f"Your own tables and views are not copied: {listed(own)}."] if own else [],
        command=outcomes.command_text(BackupRequest(name)),
    )
