"""Which of SAM's options we have. One that we lack must be switched off."""

from collections.abc import Mapping

from fishdb.errors import InvalidInputError
from fishdb.formats.problems import quoted
from fishdb.formats.stocks.positional import number_of
from fishdb.jobs.runs.settings.model_cfg.entries import Entry

NEEDED = (
    "minAge",
    "maxAge",
    "maxAgePlusGroup",
    "keyLogFsta",
    "corFlag",
    "keyLogFpar",
    "keyVarF",
    "keyVarLogN",
    "keyVarObs",
    "stockRecruitmentModelCode",
    "fbarRange",
)
OPTIONAL = (
    "keyQpow",
    "obsCorStruct",
    "keyCorObs",
    "noScaledYears",
    "keyScaledYears",
    "keyParScaledYA",
    "keyBiomassTreat",
    "fixVarToWeight",
)
LACKED = {
    "obsLikelihoodFlag": ("another likelihood than the lognormal", "LN"),
    "fracMixF": ("heavy tails", "0"),
    "fracMixN": ("heavy tails", "0"),
    "fracMixObs": ("heavy tails", "0"),
    "predVarObsLink": ("variances linked to the prediction", "-1"),
    "stockWeightModel": ("modelled stock weights", "0"),
    "catchWeightModel": ("modelled catch weights", "0"),
    "matureModel": ("modelled maturity", "0"),
    "mortalityModel": ("modelled natural mortality", "0"),
    "keyXtraSd": ("extra errors for chosen cells", "empty"),
    "keyVarLogP": ("a process for the parts of an index", "empty"),
    "logNMeanAssumption": ("a bias correction of N", "0"),
    "initState": ("a distribution for the first year's states", "0"),
}
"""What each asks for, and its value when it is off."""

IDLE = (
    "constRecBreaks",
    "hockeyStickCurve",
    "keyStockWeightMean",
    "keyStockWeightObsVar",
    "keyCatchWeightMean",
    "keyCatchWeightObsVar",
    "keyMatureMean",
    "keyMortalityMean",
    "keyMortalityObsVar",
)
"""These only tune options that are refused when they are on."""


def _is_off(word: str, off: str) -> bool:
    if off == "-1" and word == "NA":
        return True
    return word == off or (number_of(off) is not None and number_of(word) == number_of(off))


def check_options(file_name: str, entries: Mapping[str, Entry], last_line: int) -> None:
    for name, entry in entries.items():
        if name in LACKED:
            what, off = LACKED[name]
            for row, (_, words) in enumerate(entry.rows):
                for word in (word for word in words if not _is_off(word, off)):
                    raise entry.refusal(
                        f"is {quoted(word)}, which asks for {what}. state-space lacks that. With "
                        f"{name} {off} it fits another model, whose results may differ much.",
                        row,
                    )
        elif name not in (*NEEDED, *OPTIONAL, *IDLE) and set(entry.words) - {"NA"}:
            raise entry.refusal(
                "is an option that state-space does not know. If it is switched off, delete it."
            )
    for name in (name for name in NEEDED if name not in entries):
        raise InvalidInputError(f"{file_name}, line {last_line}: the file ends without ${name}.")
