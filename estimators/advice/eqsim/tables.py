"""The table of eqsim's reference points."""

from estimators.tables import AdviceTable, Columns, StoredEstimates

MEANINGS = {
    "Fmsy": "gives the highest median landings",
    "Fmsy_lower": "lowest F with 95% of those",
    "Fmsy_upper": "highest F with 95% of those",
    "Fp05": "5% risk to Blim, and the cap",
    "Flim": "50% risk to Blim, with no error",
    "MSY": "landings at the uncapped Fmsy",
    "SSBmsy": "SSB at the uncapped Fmsy",
    "Blim": "as given",
    "Btrigger": "as given",
}


def reference_points(found: StoredEstimates) -> Columns:
    """A row for each point that was found, before or after the cap at Fp05."""
    pairs = {n: (found.get("reference_point", n), found.get("uncapped_f", n)) for n in MEANINGS}
    units = {name: either.measure for name, (a, b) in pairs.items() if (either := a or b)}
    return {
        "point": list(units),
        "value": [pairs[name][0] for name in units],
        "uncapped": [pairs[name][1] for name in units],
        "unit": list(units.values()),
        "meaning": [MEANINGS[name] for name in units],
    }


TABLES = (
    AdviceTable(
        "reference-points",
        "Reference points, with and without the cap at Fp05",
        reference_points,
        has_ices_rounding=True,
    ),
)
