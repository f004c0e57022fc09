from pathlib import Path

from fishdb.jobs.plans.plan_files import read_plan


def test_a_file_of_settings_is_sought_beside_the_plan():
    Path("plans").mkdir()
    entry = '[[run]]\nestimator = "scca"\nstock = "cod"\n'
    Path("plans/plan.toml").write_text(f'{entry}settings = "base.toml"\n{entry}')
    assert [run.settings for run in read_plan("plans/plan.toml").runs] == [
        Path("plans/base.toml"),
        None,
    ]
