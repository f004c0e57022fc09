"""Builds and installs for real, without the network."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from fishdb.web import manual_pages
from tests.support import ROOT, SEED_DATA, cli


def installed(project):
    """An environment in which the project's wheel comes before anything else."""
    options = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--target", "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, project], check=True)
    paths = [str(Path("site").absolute()), os.environ.get("PYTHONPATH")]
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))}


@pytest.mark.long
def test_the_wheel_holds_the_migrations_seed_data_templates_and_manual():
    environment = installed(ROOT)
    script = "import fishdb.resources as r; print(r.shipped_folder('seed_data'), r.shipped_folder('migrations'))"
    folders = subprocess.check_output(
        [sys.executable, "-c", script], env=environment, text=True
    ).split()
    assert {Path(folder).parent for folder in folders} == {Path("site/fishdb").resolve()}
    for arguments in (
        ["init", "--seed"],
        ["run", "tag-summary", "--stock", "simulated-grouper"],
        ["report", "1", "-o", "r.html"],
    ):
        assert cli(*arguments, env=environment).returncode == 0
    for folder in ("fishdb/web/templates", "fishdb/web/static"):
        assert sorted(os.listdir(Path("site", folder))) == sorted(os.listdir(ROOT / folder))
    script = "import fishdb.web.manual_pages as m; print(ascii([m.contents(), *map(m.page, sorted(m.files()))]))"
    manual = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    ours = [manual_pages.contents(), *map(manual_pages.page, sorted(manual_pages.files()))]
    assert manual.strip() == ascii(ours)
    assert Path("site/fishdb/docs/estimators/vpa.md").exists()


def test_the_manuals_example_estimator_installs_and_runs(local):
    environment = installed(ROOT / "docs/example-estimator")
    local.import_file("catch-at-age", SEED_DATA / "red-drum-north/harvest-at-age.csv", stock="cod")
    sweep = [
        "run",
        "mean-age",
        "--stock",
        "cod",
        "--sweep",
        "first_age=3,9",
        "--workers",
        "2",
        "--format",
        "json",
    ]
    assert [run["status"] for run in json.loads(cli(*sweep, env=environment).stdout)] == [
        "succeeded",
        "failed",
    ]
    run = local.get_run(1)
    assert (run.estimates.value[0], run.software["mean-age"]) == (
        (3 * 5875 + 4 * 3999) / (5875 + 3999),
        "1.0",
    )
    assert cli("replay", "1", env=environment).returncode == 0
    assert "Unknown estimator 'mean-age'" in cli("replay", "1").stderr
    assert run.plot().axes[0].get_ylabel() == "mean_age (years)"
