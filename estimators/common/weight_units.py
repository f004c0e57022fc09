"""Units of weight. Estimators cannot import the archive's table, so a test holds the two alike."""

_SPELLINGS = {
    0.001: "g, gram, grams, gramme, grammes",
    1.0: "kg, kgs, kilo, kilos, kilogram, kilograms, kilogramme, kilogrammes",
    1e3: "t, mt, tonne, tonnes, metric ton, metric tons",
    1e6: "kt, kilotonnes, thousand tonnes, 1000 t",
    0.45359237: "lb, lbs, pound, pounds",
}
KILOGRAMS = {name: size for size, names in _SPELLINGS.items() for name in names.split(", ")}
