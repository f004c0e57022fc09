import shutil
from pathlib import Path

import pytest

import fishdb
from seed_data.generate.tables import all_tables
from tests.support import SEED_DATA, cli, everything, import_text

PLAN = """
[[stock]]
code = "drum"

[[import]]
kind = "catch-at-age"
file = "data/catch.csv"
stock = "drum"
attr = { component = "harvest" }

[[import]]
kind = "catch-at-age"
file = "data/corrections.csv"
stock = "drum"

[[import]]
kind = "natural-mortality"
file = "data/m.csv"
stock = "drum"

[[run]]
estimator = "vpa"
stock = "drum"
sweep = { terminal_f = [0.5, 1] }

[[run]]
estimator = "catch-curve"
stock = "drum"
set = ["by=pooled", "first_age=1"]

[[retro]]
run = "drum/vpa:terminal_f=1"
peels = 2
"""


@pytest.fixture
def plan():
    Path("plans/data").mkdir(parents=True)
    shutil.copy(SEED_DATA / "red-drum-north/harvest-at-age.csv", "plans/data/catch.csv")
    Path("plans/data/corrections.csv").write_text("year,2\n1990,24000\n")
    Path("plans/data/m.csv").write_text("m\n0.2\n")
    Path("plans/plan.toml").write_text(PLAN)
    return Path("plans/plan.toml")


def done(steps):
    return list(steps.query("outcome != 'unchanged' and step != 'import'").name)


def test_a_second_call_redoes_only_what_changed(archive, db, plan):
    before = everything(db)
    assert set(archive.batch(plan, dry_run=True).outcome) == {"to do"}
    assert everything(db) == before
    assert set(archive.batch(plan).outcome) == {"done"}
    before = everything(db)
    assert set(archive.batch(plan).outcome) == {"unchanged"}
    assert everything(db) == before
    plan.write_text(PLAN.replace("[0.5, 1]", "[0.5, 1, 2]"))
    assert done(archive.batch(plan)) == ["vpa:terminal_f=2"]
    Path("plans/data/m.csv").write_text("m\n0.3\n")
    assert done(archive.batch(plan)) == [
        "vpa:terminal_f=0.5",
        "vpa:terminal_f=1",
        "vpa:terminal_f=2",
        "vpa:terminal_f=1:retro",
    ]
    assert len(archive.log()) == 4


def test_a_sweep_that_grows_keeps_its_batch_and_one_that_is_redone_does_not(local, plan):
    local.batch(plan)
    plan.write_text(PLAN.replace("[0.5, 1]", "[0.5, 1, 2]"))
    local.batch(plan)
    Path("plans/data/m.csv").write_text("m\n0.3\n")
    local.batch(plan)
    runs = local.runs(estimator="vpa").query("origin == 'run'")
    assert runs.batch_id.tolist() == [1, 1, 1, 3, 3, 3]


def test_a_sweep_that_is_partly_redone_has_no_label_twice_in_a_batch(local, plan):
    plan.write_text(PLAN.split("[[run]]")[0])
    local.batch(plan)
    import_text(local, "natural-mortality", "m\n0.3\n", "drum", dataset="high")
    plan.write_text(
        '[[run]]\nestimator = "vpa"\nstock = "drum"\nset = { terminal_f = 1 }\n'
        'sweep = { natural_mortality = ["default", "high"] }\n'
    )
    local.batch(plan)
    import_text(local, "natural-mortality", "m\n0.4\n", "drum", dataset="high")
    local.batch(plan)
    assert local.runs().batch_id.tolist() == [1, 1, 2]


def test_a_plan_says_what_it_displaces_and_what_stays_withdrawn(local, plan):
    local.batch(plan)
    local.mark("drum/vpa:terminal_f=0.5", "accepted")
    local.mark("drum/catch-curve", "withdrawn")
    Path("plans/data/m.csv").write_text("m\n0.3\n")
    details = local.batch(plan).set_index("name").detail
    assert "displaces accepted run 1" in details["vpa:terminal_f=0.5"]
    assert "stays withdrawn" in details["catch-curve"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("data/m.csv", "data/absent.csv", r"\[\[import\]\] number 3: .*absent.csv cannot be read"),
        ("attr =", "atr =", "Did you mean 'attr'"),
        ("by=pooled", "by=poled", r"\[\[run\]\] number 2: by cannot be"),
        (
            "set = [",
            'input = { catch = "run:drum/later" }\nset = [',
            "Unknown label of drum 'later'",
        ),
        ("[0.5, 1]", "[1, 1]", "Two runs have the label"),
        ('"drum/vpa:terminal_f=1"', '"drum/catch-curve"', "cannot be peeled"),
        ("peels = 2", "peels = ", r"not valid TOML.*line \d+"),
    ],
)
def test_the_whole_plan_is_checked_before_anything_is_written(archive, db, plan, old, new, message):
    plan.write_text(PLAN.replace(old, new))
    before = everything(db)
    with pytest.raises(fishdb.FishdbError, match=message):
        archive.batch(plan)
    assert everything(db) == before


def test_the_simulated_tables_are_what_their_seeds_give():
    for name, text in all_tables().items():
        assert (SEED_DATA / name).read_text() == text, name


def test_init_with_seed_gives_the_data_and_no_runs(new_location):
    with fishdb.init(new_location(), seed=True) as archive:
        datasets = archive.datasets()
        assert archive.runs().empty
    assert datasets.source.notna().all()
    assert (
        datasets.stock.str.startswith("simulated-") == datasets.source.str.startswith("Simulated")
    ).all()
    assert len(datasets.query("stock == 'red-drum-north'")) == 7


def test_the_demo_runs_every_estimator_and_its_queries_answer(demo):
    with fishdb.connect(demo.location) as archive:
        assert set(archive.runs().estimator) == set(archive.estimators().estimator)
        assert all(len(archive.sql(query)) for query in demo.queries)
        assert archive.status().empty


@pytest.mark.long
def test_the_demo_twice_is_harmless_and_keeps_out_of_a_users_archive(demo, local, monkeypatch):
    shutil.copy(demo.location, "fishdb-demo.sqlite")
    before = everything("fishdb.sqlite"), everything("fishdb-demo.sqlite")
    monkeypatch.setenv("FISHDB_URL", "fishdb.sqlite")
    assert "--db fishdb-demo.sqlite open" in cli("demo").stdout
    assert (everything("fishdb.sqlite"), everything("fishdb-demo.sqlite")) == before
    with fishdb.connect("fishdb-demo.sqlite") as archive:
        import_text(archive, "natural-mortality", "m\n0.3\n", "red-grouper")
    for location in ("fishdb.sqlite", "fishdb-demo.sqlite"):
        with pytest.raises(fishdb.ConflictError, match="work of your own"):
            fishdb.demo(location)
