"""Runs of an older version of an estimator, and defaults that change between runs."""

from dataclasses import replace

import pytest

from estimators import registry
from estimators.assessment import vpa
from tests.support import import_text

CATCH = "year,1,2,3,4\n2000,50,100,99,40\n2001,50,100,99,40\n2002,50,100,99,40\n"
VPA = {"terminal_f": 0.5, "m": 0.2}
VERSION = vpa.ESTIMATOR.version + 1
CORRECTION = f"Corrected in vpa version {VERSION}: M is doubled."


@pytest.fixture
def made(local):
    import_text(local, "catch-at-age", CATCH)
    return local.run("vpa", stock="cod", parameters=VPA)


@pytest.fixture
def release(monkeypatch, made):
    """Installs a later version of the VPA, which doubles M."""
    today = vpa.ESTIMATOR

    def estimate(inputs, given):
        return today.estimate(inputs, given.model_copy(update={"m": 2 * given.m}))

    def release(**more):
        corrections = {VERSION - 1: "Known to the run already.", VERSION: "M is doubled."}
        later = replace(today, version=VERSION, estimate=estimate, corrections=corrections, **more)
        monkeypatch.setattr(vpa, "ESTIMATOR", later)
        monkeypatch.setitem(registry.VERSIONS, "vpa", VERSION)

    return release


def halved(version, parameters):
    return {**parameters, "m": parameters["m"] / 2}


def test_replay_names_the_corrections_made_since_the_run(local, made, release):
    release(as_made_by=None)
    done = local.replay(made)
    assert not done.matches and done.corrections == [CORRECTION]


def test_an_old_run_replays_with_what_it_used(local, made, release):
    release(as_made_by=halved)
    done = local.replay(made)
    assert done.matches and done.compared and not done.corrections


def test_a_run_like_an_old_one_takes_todays_model(local, made, release):
    release(as_made_by=halved)
    assert local.run("vpa", like=made).parameters["m"] == 0.2


def test_a_run_of_todays_version_replays_as_it_is(local, release):
    release(as_made_by=halved)
    assert local.replay(local.run("vpa", stock="cod", parameters=VPA)).matches


def test_status_names_the_correction(local, release):
    release()
    (reason,) = local.status().reason
    assert reason.endswith(f"it is now {VERSION}. {CORRECTION}")


def test_refresh_names_a_default_that_one_cell_tipped(local, made):
    local.edit("catch-at-age", stock="cod", where={"year": 2002, "age": 3}, values={"number": 104})
    (detail,) = local.refresh().detail
    assert "default reference_age was 2, is 3" in detail


def test_refresh_does_not_name_the_years(local, made):
    import_text(local, "catch-at-age", CATCH + "2003,50,100,99,40\n")
    (detail,) = local.refresh().detail
    assert local.get_run(2).parameters["last_year"] == 2003
    assert "default" not in str(detail)
