"""Units of weight. Estimators cannot import the archive's table, so a test holds the two alike."""

_SPELLINGS = {
    0.001: "g, gram, grams, gramme, grammes",
    1.0: "kg, kgs, kilo, kilos, kilogram, kilograms, kilogramme, kilogrammes",
    1e3: "t, mt, tonne, tonnes, metric ton, metric tons",
    1e6: "kt, kilotonnes, thousand tonnes, 1000 t",
    0.45359237: "lb, lbs, pound, pounds",
}
KILOGRAMS = {name: size for size, names in _SPELLINGS.items() for name in names.split(", ")}


def plain_unit(unit: str | None) -> str:
    return " ".join((unit or "").lower().split())


def weight_factor(own: str | None, wanted: str | None) -> float | None:
    """None where either unit is not stated, or they do not convert."""
    own, wanted = plain_unit(own), plain_unit(wanted)
    if {own, wanted} <= KILOGRAMS.keys():
        return KILOGRAMS[own] / KILOGRAMS[wanted]
    return 1.0 if own and own == wanted else None
