import os
import pickle
import shutil
from itertools import count

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, Phase, settings

import fishdb
from fishdb.messages import Message
from tests import postgres
from tests.support import SEED_DATA, unavailable

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever needs PostgreSQL is long."""
    for item in items:
        database = getattr(item, "callspec", None) and item.callspec.params.get("new_location")
        if database == "postgresql" or "server" in item.fixturenames:
            item.add_marker(pytest.mark.long)


@pytest.fixture(autouse=True)
def _own_folder_and_no_archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("FISHDB_URL", "FISHDB_AUTHOR", "FISHDB_LOCK_TIMEOUT"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def flag_wording(monkeypatch):
    """For tests that call Python, but read and follow advice as the command line words it."""
    monkeypatch.setattr(Message, "in_python", str.__str__)


@pytest.fixture(scope="session")
def server():
    if not postgres.is_available():
        unavailable("PostgreSQL's binaries or its driver are not installed")
    started = postgres.Server()
    yield started
    started.remove()


@pytest.fixture(params=["sqlite", "postgresql"])
def new_location(request, tmp_path):
    """Gives places for archives, on each database in turn."""
    if request.param == "postgresql":
        return request.getfixturevalue("server").new_database
    return (str(tmp_path / f"archive-{n}.sqlite") for n in count()).__next__


@pytest.fixture
def db(new_location, _empty_file):
    location = new_location()
    if location.endswith(".sqlite"):  # a copy is far quicker than the migrations
        return shutil.copy(_empty_file, location)
    with fishdb.init(location) as archive:
        archive.add_stock("cod")
    return location


@pytest.fixture
def archive(db):
    """On each database in turn, with the stock `cod`."""
    with fishdb.connect(db) as opened:
        yield opened


@pytest.fixture(scope="session")
def _empty_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "empty.sqlite"
    with fishdb.init(path) as archive:
        archive.add_stock("cod")
    return path


@pytest.fixture
def local(_empty_file, tmp_path):
    """For tests to which the database is all one: fishdb.sqlite here, with the stock `cod`."""
    with fishdb.connect(shutil.copy(_empty_file, tmp_path / "fishdb.sqlite")) as opened:
        yield opened


@pytest.fixture
def red_drum(archive):
    """The northern red drum's harvest, tagging F and M, as revisions 1 to 3 of `cod`."""
    folder = SEED_DATA / "red-drum-north"
    archive.import_file(
        "catch-at-age",
        folder / "harvest-at-age.csv",
        stock="cod",
        attributes={"component": "harvest"},
    )
    archive.import_file(
        "tagging-f", folder / "tagging-f.csv", stock="cod", attributes={"release_mortality": 0.1}
    )
    archive.import_file("natural-mortality", folder / "m-workshop.csv", stock="cod")
    return archive


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """Built once for all of pytest's workers. Read it, or copy it, but do not change it."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    with FileLock(folder / "demo.lock"):
        if not (built := folder / "demo.pickle").exists():
            built.write_bytes(pickle.dumps(fishdb.demo(folder / "demo.sqlite")))
    return pickle.loads(built.read_bytes())
