"""A small simulated stock as Lowestoft files, and a model.cfg for it in the old layout."""

from pathlib import Path

import numpy as np

from estimators.simulation.stocks import simulate_stock, with_noise

MODEL_CFG = """# The old layout: one plus-group flag, and no later options
$minAge
 1
$maxAge
 4
$maxAgePlusGroup
 1
$keyLogFsta
 0 1 2 2
 -1 -1 -1 -1
 -1 -1 -1 -1
$corFlag
 0
$keyLogFpar
 -1 -1 -1 -1
 0 1 1 -1
 -1 1 2 2
$keyVarF
 0 0 0 0
 -1 -1 -1 -1
 -1 -1 -1 -1
$keyVarLogN
 0 1 1 1
$keyVarObs
 0 0 0 0
 1 1 1 -1
 -1 1 1 1
$obsCorStruct
 "ID" "ID" "AR"
$keyCorObs
 NA NA NA
 NA NA -1
 -1 0 0
$stockRecruitmentModelCode
 0
$noScaledYears
 1
$keyScaledYears
 2005
$keyParScaledYA
 0 0 1 -1
$fbarRange
 2 3
$fracMixObs
 0 0 0
"""
SURVEY_AGES = {"spring": (1, 3), "autumn": (2, 4), "winter": (1, 3)}


def _lines(matrix):
    return "".join(" ".join(f"{value:.6g}" for value in row) + "\n" for row in matrix)


def write_stock(surveys=("spring", "autumn"), years=15):
    rng, folder = np.random.default_rng(1), Path("stock")
    f = 0.4 * np.exp(rng.normal(0, 0.15, (years, 4)).cumsum(axis=0))
    stock = simulate_stock(rng, 2000, {"all": f}, 0.2)
    folder.mkdir(exist_ok=True)
    span = f"2000 {1999 + years}"
    tables = {"cn": with_noise(rng, stock.catch("all"), 0.1), "nm": 0.2, "sw": 2, "cw": 3, "mo": 1}
    for name, values in tables.items():
        rows = _lines(np.broadcast_to(values, f.shape))
        (folder / f"{name}.dat").write_text(f"Simulated\n1 2\n{span}\n1 4\n1\n{rows}")
    text = f"Simulated\n{100 + len(surveys)}\n"
    for name in surveys:
        first, last = SURVEY_AGES[name]
        seen = with_noise(rng, stock.survey(0.5)[:, first - 1 : last] / 1000, 0.2)
        rows = _lines(np.column_stack([np.ones(years), seen]))
        text += f"{name}\n{span}\n1 1 0.5 0.5\n{first} {last}\n{rows}"
    (folder / "survey.dat").write_text(text)
    return folder
