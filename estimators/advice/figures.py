"""The figures of each advice method."""

from estimators.figures import Plot, StandardFigure

FORECAST = (StandardFigure("fan", roles=("assessment",)),)

MSY = (
    StandardFigure("stock-recruit", table=("curve_ssb", "curve_recruits")),
    StandardFigure(
        "curves-of-f",
        ("equilibrium_yield", "equilibrium_ssb"),
        name="equilibrium",
        caption="The landings and the SSB that each F leads to in time.",
        table=(
            "curve_f",
            "equilibrium_yield",
            "equilibrium_discards",
            "equilibrium_ssb",
            "equilibrium_recruits",
        ),
    ),
    StandardFigure("kobe", roles=("assessment",), is_detail=True),
)

PER_RECRUIT = (
    StandardFigure(
        "curves-of-f",
        ("yield_per_recruit", "spr"),
        name="per-recruit",
        caption="What one recruit gives at each F, with the reference points.",
        table=("curve_f", "yield_per_recruit", "discards_per_recruit", "ssb_per_recruit", "spr"),
    ),
    Plot(
        "escapement-by-year",
        "What each year's F would leave, as a share of what no fishing leaves.",
        ("static_spr", "escapement"),
    ),
)
