"""An archive's file: where it is made, who may read its backups, and what text it takes."""

import os
import stat
import warnings
from contextlib import closing
from pathlib import Path

import pytest

import fishdb
from fishdb.store.engine import migrate, schema
from fishdb.store.engine.database import Database, driver_of
from fishdb.store.engine.location import Location
from tests.store.engine.old_archives import first_format
from tests.support import behind_our_back, everything, import_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_backups_have_the_archives_mode(mode):
    os.chmod(old := first_format("old.sqlite"), mode)
    assert mode_of(fishdb.upgrade(old).backup) == mode
    with fishdb.connect(old) as archive:
        archive.backup("backup.sqlite")
    assert mode_of("backup.sqlite") == mode


@pytest.mark.parametrize(
    ("folder", "service"),
    [
        ("OneDrive - Marine Institute/cod", "OneDrive"),
        ("Dropbox (Personal)", "Dropbox"),
        ("My Drive", "Google Drive"),
        ("iCloudDrive", "iCloud"),
    ],
)
def test_init_in_a_synced_folder_warns(folder, service):
    Path(folder).mkdir(parents=True)
    with pytest.warns(UserWarning, match=f"a folder that {service} syncs"):
        fishdb.init(f"{folder}/cod.sqlite").close()


def test_a_backup_into_a_synced_folder_does_not_warn(archive):
    Path("OneDrive").mkdir()
    with warnings.catch_warnings(action="error", category=UserWarning):
        archive.backup("OneDrive/backup.sqlite")
    assert Path("OneDrive/backup.sqlite").exists()


def test_a_failed_init_closes_its_file_and_removes_it():
    with closing(Database(Location.parse("new.sqlite"))) as database:
        with pytest.raises(KeyboardInterrupt), migrate.creating(database) as connection:
            driver = driver_of(connection)
            raise KeyboardInterrupt
        with pytest.raises(Exception, match="closed database"):
            driver.execute("SELECT 1")
    assert list(Path().iterdir()) == []


def test_a_nul_is_refused_wherever_it_is(red_drum, db):
    before, bad = everything(db), "a\0b"
    for call in (
        lambda: fishdb.connect(db, author=bad),
        lambda: red_drum.add_stock("hake", name=bad),
        lambda: red_drum.edit_stock("cod", notes=bad),
        lambda: import_text(red_drum, "natural-mortality", "m\n0.3\n", replace=True, message=bad),
    ):
        with pytest.raises(fishdb.InvalidInputError, match=r"'a\\x00b' holds a NUL"):
            call()
    assert everything(db) == before


def test_vacuum_gives_back_the_room_of_deleted_rows(db):
    def size():
        if not db.startswith("postgresql"):
            return Path(db).stat().st_size
        with behind_our_back(db) as connection:
            return connection.exec_driver_sql(
                "SELECT pg_total_relation_size('stored_file')"
            ).scalar()

    with behind_our_back(db) as connection:
        connection.execute(schema.file.insert().values(sha256="a", content=os.urandom(10**6)))
        connection.execute(schema.file.delete())
    before = size()
    with closing(Database(Location.parse(db))) as database:
        database.vacuum(["stored_file"])
    assert size() < before - 900_000
