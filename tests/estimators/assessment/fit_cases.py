"""The simulated stocks in tests/cases/fits, as inputs."""

from pathlib import Path

from tests.estimators.helpers import file_input

FOLDER = Path(__file__).parents[2] / "cases" / "fits"


def case(kind, path, name="default", **attributes):
    attributes |= {"timing": 0.0} if kind == "index" else {}
    return file_input(kind, FOLDER / f"{path}.csv", name, attributes)


def survey_stock(survey="survey"):
    return {
        "catch": case("catch-at-age", "survey-year/catch"),
        "index": case("index", f"survey-year/{survey}"),
    }
