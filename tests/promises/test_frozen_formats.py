"""Archives that past releases wrote must open whole. Never change these fixtures."""

import json
import shutil

import pytest

import fishdb
from estimators import registry
from tests.fixtures.freeze import FOLDER, view_contents
from tests.store.engine.test_schema import described
from tests.support import behind_our_back, import_text


@pytest.mark.parametrize("number", sorted(path.stem[-4:] for path in FOLDER.glob("format-*.json")))
def test_a_frozen_archive_opens_whole(number, new_location):
    path = shutil.copy(FOLDER / f"format-{number}.sqlite", "old.sqlite")
    frozen = json.loads((FOLDER / f"format-{number}.json").read_text())
    assert all(view["rows"] for view in frozen.values())
    fishdb.upgrade(path)
    assert view_contents(path, {name: view["columns"] for name, view in frozen.items()}) == frozen

    fishdb.init("new.sqlite").close()
    with behind_our_back(path) as upgraded, behind_our_back("new.sqlite") as new:
        assert described(upgraded) == described(new)
    with fishdb.connect(path) as old:
        old.copy(location := new_location())
    with fishdb.connect(location) as archive:
        assert "fault" not in set(archive.check().level)
        for run in archive.runs().query("origin != 'record'").itertuples():
            is_corrected = run.estimator_version < registry.VERSIONS.get(run.estimator, 0)
            assert is_corrected or archive.replay(run.run_id, run_scripts=True).matches
        assert import_text(archive, "natural-mortality", "m\n0.2\n").revision is None
        assert set(archive.refresh().outcome) == {"done"}
