"""SAM's reference cases, as problems, from the data as its own reader prepared them."""

import json

import numpy as np
import pandas as pd

from estimators.assessment.state_space.problem import NO_KEY, Problem, Source
from tests.support import outside_file


def sam_json(case, name):
    return json.loads(outside_file(f"peers/state-space/{case}/{name}.json").read_text())


def sam_table(case, name):
    return pd.read_csv(outside_file(f"peers/state-space/{case}/{name}.csv"))


def _keys(values):
    return np.nan_to_num(np.array(values, float), nan=NO_KEY).astype(int)


def _source(data, conf, fleet):
    kind = {0: "catch", 2: "at-age", 3: "ssb"}[data["fleetTypes"][fleet]]
    width = 1 if kind == "ssb" else len(conf["keyVarLogN"])
    year, fleets, age = np.array(data["aux"]).T
    mine = fleets == fleet + 1
    cells = year[mine] - data["years"][0], np.maximum(age[mine] - conf["minAge"][0], 0)
    values, weights = np.full((2, len(data["years"]), width), np.nan)
    values[cells] = np.exp(np.array(data["logobs"], float)[mine])
    weights[cells] = np.array(data["weight"], float)[mine]
    is_correlated = conf["obsCorStruct"][fleet] == "AR"
    return Source(
        name=f"fleet {fleet + 1}",
        measures=kind,
        values=values,
        sd_keys=_keys(conf["keyVarObs"][fleet])[:width],
        q_keys=_keys(conf["keyLogFpar"][fleet])[:width],
        power_keys=_keys(conf["keyQpow"][fleet])[:width],
        distance_keys=_keys(conf["keyCorObs"][fleet]) if is_correlated else None,
        timing=data["sampleTimes"][fleet],
        plus_age=data["maxAgePerFleet"][fleet] if conf["maxAgePlusGroup"][fleet] else None,
        weights=weights,
        is_weight_variance=bool(np.resize(conf["fixVarToWeight"], fleet + 1)[fleet]),
    )


def sam_problem(case):
    given = sam_json(case, "input")
    data, conf = given["data"], given["conf"]
    years, m = np.array(data["years"]), np.array(data["natMor"])
    catch_weights = np.full(m.shape, np.nan)
    catch_weights[: len(data["catchMeanWeight"])] = data["catchMeanWeight"]
    scale_keys = np.full(m.shape, NO_KEY)
    if conf["noScaledYears"][0]:
        scale_keys[np.array(conf["keyScaledYears"]) - years[0]] = conf["keyParScaledYA"]
    return Problem(
        years=years,
        ages=np.arange(conf["minAge"][0], conf["maxAge"][0] + 1),
        has_plus_group=bool(conf["maxAgePlusGroup"][0]),
        m=m,
        sources=[_source(data, conf, fleet) for fleet in range(len(data["fleetTypes"]))],
        f_keys=_keys(conf["keyLogFsta"][0]),
        f_sd_keys=_keys(conf["keyVarF"][0]),
        n_sd_keys=_keys(conf["keyVarLogN"]),
        stock_weights=np.array(data["stockMeanWeight"]),
        maturity=np.array(data["propMat"]),
        catch_weights=catch_weights,
        f_before_spawning=np.array(data["propF"]),
        m_before_spawning=np.array(data["propM"]),
        f_correlation=("none", "equal", "ar1")[conf["corFlag"][0]],
        curve=("random-walk", "ricker", "beverton-holt")[conf["stockRecruitmentModelCode"][0]],
        scale_keys=scale_keys,
        f_bar_ages=[tuple(conf["fbarRange"])],
    )
