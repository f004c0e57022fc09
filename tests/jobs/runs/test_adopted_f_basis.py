"""An adopted F keeps its meaning, whatever ages a forecast averages over."""

import pytest

from tests.support import cli, import_text, outside_file


def recorded(archive, folder, **options):
    archive.record(outside_file(f"real/outputs/{folder}"), stock="cod", label="fit", **options)
    return {"stock": "cod", "inputs": {"assessment": "run:fit"}}


def advised(run):
    return run.estimates.query("quantity == 'advised_catch'")["value"].tolist()


def test_other_ages_do_not_change_the_advice(local):
    source = recorded(local, "bam/red-grouper")
    import_text(local, "reference-points", "Fmsy\n0.12\n")
    apical = local.run("forecast", **source)
    by_ages = local.run("forecast", **source, parameters={"f_bar_ages": "2-4", "intermediate_f": 0})
    alike = local.run("forecast", **source, parameters={"intermediate_f": 0})
    assert len(advised(apical)) == 1
    assert advised(by_ages) == pytest.approx(advised(alike), rel=1e-9)


def test_an_exploitation_rate_is_not_fished_at(local):
    source = recorded(local, "ss3/gulf-vermilion-snapper", units={"n": "thousands"})
    import_text(local, "reference-points", "name,value,quantity\nFmsy,0.135,f_reported\n")
    run = local.run("forecast", **source, parameters={"f_bar_ages": "2-5"})
    assert advised(run) == []
    assert "shares of the stock" in dict(run.remarks("warning"))["dropped"]


def test_points_are_held_to_the_files_own_though_its_yearly_f_is_a_ratio(local):
    source = recorded(local, "ss3/southern-hake")
    run = local.run("per-recruit", **source, parameters={"f_bar_ages": "1-7"})
    assert "0.142 there" in dict(run.remarks("warning"))["benchmark-differs"]


def test_a_status_names_the_warnings_of_its_run(local):
    recorded(local, "ss3/southern-hake")
    local.mark(1, "accepted")
    assert "should not be trusted yet: not-converged" in cli("stock", "status").stderr
