"""The catch options of ICES's turbot, sole and blue whiting, through a recorded run."""

import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import cli, import_text, outside_file

TURBOT_COLUMNS = {
    "Age": "age",
    "N": "n",
    "M": "m",
    "Mat": "maturity",
    "SWt": "stock_weight",
    "Sel": "selectivity",
    "CWt": "catch_weight",
}
TURBOT_POINTS = {
    "Fmsy": 0.36,
    "Fmsy_lower": 0.25,
    "Fmsy_upper": 0.48,
    "Fpa": 0.43,
    "Flim": 0.61,
    "Blim": 2974,
    "Bpa": 4215,
    "Btrigger": 6387,
}
TURBOT_OPTIONS = [
    *("F=0", "catch=last", "catch=5694.8", "catch=4209.2", "F=Fpa", "F=Fmsy_upper"),
    *("F=Fmsy_lower", "F=Fmsy", "F=Flim", "F=last", "SSB=Blim", "SSB=Bpa", "SSB=Btrigger"),
]
SOLE_OPTIONS = [
    *("advice", "F=Fmsy", "F=Fmsy_lower", "F=Fmsy_upper", "F=0.0579126200873", "F=0", "F=Fpa"),
    *("F=F05noAR", "F=Flim", "SSB=Bpa", "SSB=Blim", "SSB=Btrigger", "F=last", "F=0.2"),
    "catch=last",
]
TABLES = {
    "m": ("natural-mortality", "default", "m"),
    "maturity": ("maturity", "default", "proportion"),
    "landed_fraction": ("landed-share", "default", "share"),
    "stock_weight": ("weight-at-age", "stock", "weight"),
    "catch_weight": ("weight-at-age", "catch", "weight"),
    "landings_weight": ("weight-at-age", "landings", "weight"),
    "discards_weight": ("weight-at-age", "discards", "weight"),
}


def peer(name):
    path = outside_file(f"peers/advice/forecast-{name}")
    return json.loads(path.read_text()) if name.endswith("json") else pd.read_csv(path)


def import_stock(archive, inputs, points):
    """Numbers in thousands, weights in kg and points in tonnes, as ICES has them."""
    keys = list(inputs.columns.intersection(["year", "age"]))
    for column in inputs.columns.intersection(list(TABLES)):
        kind, dataset, name = TABLES[column]
        text = inputs[[*keys, column]].dropna().to_csv(index=False, header=[*keys, name])
        unit = {"unit": "kg"} if name == "weight" else {}
        import_text(archive, kind, text, dataset=dataset, attributes=unit)
    adopted = pd.DataFrame({"name": list(points), "value": list(points.values())})
    adopted["quantity"] = ["f_bar" if name.startswith("F") else "ssb" for name in points]
    text = adopted.to_csv(index=False)
    import_text(archive, "reference-points", text, attributes={"unit": "t"})


def forecast_of(archive, inputs, year, points, **parameters):
    inputs = inputs.assign(age=[*inputs["age"][:-1], f"{inputs['age'].max()}+"])
    import_stock(archive, inputs, points)
    pd.concat(
        pd.DataFrame({"quantity": name, "year": at, "age": inputs["age"], "value": inputs[column]})
        for name, at, column in (("f", year - 1, "selectivity"), ("n", year, "n"))
    ).to_csv("results.csv", index=False)
    recorded = archive.record(
        "results.csv",
        stock="cod",
        model="FLR",
        units={"n": "thousands"},
        parameters={"f_bar_ages": [2, 6]},
    )
    run = archive.run(
        "forecast", stock="cod", inputs={"assessment": recorded}, parameters=parameters
    )
    return run, run.estimates.set_index(["quantity", "year", "series"])["value"].sort_index()


def test_turbot_options_of_the_2018_inter_benchmark(local):
    settings, theirs = peer("turbot-settings.json"), peer("turbot-options.csv")
    run, ours = forecast_of(
        local,
        peer("turbot-inputs.csv").rename(columns=TURBOT_COLUMNS),
        2018,
        TURBOT_POINTS,
        recruitment=settings["recruits"],
        intermediate_f=settings["fbar_2018"],
        last_tac=settings["tac_2018"],
        catch=[5694.8, 4209.2],
    )
    for header in theirs.columns[1:]:
        name, year = header.rstrip(")").split(" (")
        found = ours[name.lower().replace("fbar", "f_bar"), int(year)][TURBOT_OPTIONS]
        np.testing.assert_allclose(found, theirs[header], rtol=1e-13, err_msg=header)
    assert not run.remarks("warning")


def test_sole_options_of_the_2023_advice(local):
    settings, theirs = peer("sole-settings.json"), peer("sole-options.csv")
    renamed = {"lFmsy": "Fmsy_lower", "uFmsy": "Fmsy_upper"}
    points = {renamed.get(name, name): v for name, v in settings["reference_points"].items()}
    run, ours = forecast_of(
        local,
        peer("sole-inputs.csv").rename(columns={"n_2023": "n"}),
        2023,
        points,
        recruitment=settings["recruits"],
        intermediate_catch=settings["catch_2023"],
        last_tac=settings["tac_2023"],
        f=[0.2, theirs.set_index("option").loc["lFmsyadvice", "fbar_2024"]],
    )
    # Their solver leaves an F of 1.5e-8 for zero, which catches 0.4 kg.
    theirs.loc[theirs["fbar_2024"] < 1e-7, "fbar_2024":"discards_2024"] = 0
    for header in theirs.columns[1:]:
        name, year = header.split("_")
        found = ours[name.replace("fbar", "f_bar"), int(year)][SOLE_OPTIONS]
        assert found.to_numpy() == pytest.approx(theirs[header], rel=1.4e-8, abs=0), header
    assert run.codes("warning") == ["out-of-reach"]


def test_blue_whiting_options_of_the_2024_advice(local):
    case = "peers/projections/blue-whiting-2024"
    stated = json.loads(outside_file(f"{case}-settings.json").read_text())
    fit, theirs = (pd.read_csv(outside_file(f"{case}-{n}.csv")) for n in ("assessment", "options"))
    fit["age"] = fit["age"].astype(str).replace("10", "10+")
    import_stock(local, fit, stated["reference_points"])
    fit[["year", "age", "n", "f"]].to_csv("results.csv", index=False)
    recorded = local.record(
        "results.csv",
        stock="cod",
        model="SAM",
        units={"n": "thousands"},
        parameters={"last_year": 2024},
    )
    names = [
        *("advice", "F=Fmsy", "F=1e-06", "F=Fpa", "F=Flim", "SSB=Blim", "SSB=Bpa", "SSB=Btrigger"),
        *("F=last", "SSB=same", "catch=last", "catch=TAC-20%", "catch=TAC+25%"),
        *("catch=advice-20%", "catch=advice+25%", *(f"F={f:g}" for f in theirs["target"][15:])),
    ]
    steps = {"tac_steps": "-20,25", "advice_steps": "-20,25", "f": [1e-6, *theirs["target"][15:]]}
    run = local.run(
        "forecast",
        stock="cod",
        inputs={"assessment": recorded},
        parameters=stated["settings"] | steps,
    )
    ours = run.estimates.set_index(["quantity", "year", "series"])["value"].sort_index()
    assert len(names) == len(theirs) == 40
    for name, row in zip(names, theirs.itertuples(), strict=True):
        tonnes = {"abs": 1} if row.fixes == "f" else {"rel": 1e-4}
        assert ours["catch", 2025, name] == pytest.approx(row.catch_2025, **tonnes), name
        assert ours["ssb", 2026, name] == pytest.approx(row.ssb_2026, **tonnes), name
        assert ours["f_bar", 2025, name] == pytest.approx(row.fbar_2025, abs=0.001), name
        for change, year in (("ssb_change", 2026), ("catch_change", 2025), ("advice_change", 2025)):
            assert ours[change, year, name] == pytest.approx(getattr(row, change), abs=0.06), name
    assert ours["ssb", 2025, "advice"] == pytest.approx(stated["published"]["ssb_2025"], abs=1)
    assert run.catch_options["catch 2025 (t)"][0] == pytest.approx(1_447_054, abs=1)
    assert not run.remarks("warning")
    assert local.replay(run).matches


@pytest.mark.long
def test_the_manuals_commands_take_blue_whiting_from_its_files_to_the_advice(local):
    shutil.copytree(outside_file("real/stocks/blue-whiting-2024"), "blue-whiting-2024")
    page = (Path(__file__).parents[3] / "docs/estimators/forecast.md").read_text("utf-8")
    local.add_stock("whb")
    commands = re.findall(r"(?m)^fishdb (.* --stock whb .*)", page)
    assert len(commands) == 3
    for command in commands:
        cli(*shlex.split(command))
    options = local.get_run("whb/forecast").catch_options.set_index("option")
    assert options.loc["F=0.32", "catch 2025 (t)"] == pytest.approx(1_447_054, rel=0.001)
