"""The catch options of ICES's turbot and sole, through a recorded run."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support import import_text, outside_file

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


def forecast_of(archive, inputs, year, points, **parameters):
    """Numbers in thousands, weights in kg and points in tonnes, as ICES has them."""
    inputs = inputs.assign(age=[*inputs["age"][:-1], f"{inputs['age'].max()}+"])
    for column in inputs.columns.intersection(list(TABLES)):
        kind, dataset, name = TABLES[column]
        text = inputs[["age", column]].to_csv(index=False, header=["age", name])
        unit = {"unit": "kg"} if name == "weight" else {}
        import_text(archive, kind, text, dataset=dataset, attributes=unit)
    adopted = pd.DataFrame({"name": list(points), "value": list(points.values())})
    adopted["quantity"] = ["f_bar" if name.startswith("F") else "ssb" for name in points]
    text = adopted.to_csv(index=False)
    import_text(archive, "reference-points", text, attributes={"unit": "t"})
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
