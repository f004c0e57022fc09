"""The figures of each assessment method."""

from dataclasses import replace

from estimators.figures import Figure, Plot, StandardFigure

_STOCK = (
    StandardFigure("stock-summary"),
    StandardFigure("kobe"),
    StandardFigure("by-shape", ("n", "f")),
)
_FURTHER_MEAN_F = StandardFigure("further-mean-f", name="more-f_bar")
_CATCH = StandardFigure("catch-bubbles", roles=("catch",), is_detail=True)

_FIT_TO_CATCH = StandardFigure("fits", roles=("catch",), y_label="Catch (fish)", is_detail=True)
_FIT_TO_INDICES = StandardFigure("fits", roles=("f_index", "index"), y_label="Index")
_FIT_TO_TAGGING_F = StandardFigure("fits", roles=("tagging_f",), y_label="F (per year)")
_FITS_TO_TAGGING = (
    StandardFigure("fits", roles=("selectivity",), y_label="Selectivity", is_detail=True),
    _FIT_TO_TAGGING_F,
)
_RESIDUALS = (
    "Residuals, in standard deviations. Open bubbles are negative: the model lies above the data."
)

_Z = "Total mortality, with {intervals}."
CATCH_CURVE = (
    Plot("z-by-year", _Z, ("z",), as_points=True),
    Plot("z-by-cohort", _Z, ("z",), against="cohort", as_points=True),
    StandardFigure("catch-curves", name="curves"),
)

SCCA = (
    *_STOCK,
    _FURTHER_MEAN_F,
    StandardFigure("selectivity"),
    _FIT_TO_CATCH,
    _FIT_TO_INDICES,
    *_FITS_TO_TAGGING,
    StandardFigure("fits", roles=("tagging_n",), y_label="Numbers (fish)"),
    StandardFigure("residuals", ("residual",), caption=_RESIDUALS),
    _CATCH,
)

_TOTALS = ("catch", "catch-weight", "discards", "discards-weight", "index")
MULTI_FLEET: tuple[Figure, ...] = (
    *_STOCK,
    replace(_FURTHER_MEAN_F, is_detail=True),
    Plot(
        "f-by-fleet",
        "Each fleet's part of the mean F, with its dead discards, and {intervals}.",
        ("fleet_f_bar",),
    ),
    StandardFigure("selectivity", is_detail=True),
    Plot(
        "index-selectivity",
        "The selectivity of the indices, with {intervals}.",
        ("index_selectivity",),
        against="age",
        is_detail=True,
    ),
    StandardFigure(
        "stock-recruit",
        labels={"curve": "Beverton–Holt"},
        table=("curve_ssb", "curve_recruits"),
        is_detail=True,
    ),
    StandardFigure("fits-to-totals", series=_TOTALS, is_detail=True),
    StandardFigure(
        "compositions", series=("catch-ages", "discards-ages", "index-ages"), is_detail=True
    ),
    replace(_FIT_TO_TAGGING_F, is_detail=True),
    StandardFigure("residuals", ("residual",), caption=_RESIDUALS, is_detail=True),
)

STATE_SPACE = (
    *_STOCK,
    replace(_FURTHER_MEAN_F, is_detail=True),
    StandardFigure("by-shape", ("biomass", "catch_weight"), is_detail=True),
    StandardFigure("catch-scale", is_detail=True),
    _FIT_TO_CATCH,
    replace(_FIT_TO_INDICES, roles=("index",), is_detail=True),
    *_FITS_TO_TAGGING,
    StandardFigure(
        "residuals",
        ("one_step_residual",),
        name="one-step-residuals",
        caption="One-step-ahead residuals, in standard deviations. Open bubbles are negative: the "
        "forecast lies above the data. If the model is right they are independent, so look for "
        "runs of one sign along a year, an age or a year class.",
        is_detail=True,
    ),
    # Tagging data have no one-step residuals, and nor has a run that asked for none.
    StandardFigure(
        "residuals",
        ("residual", "one_step_residual"),
        caption=f"{_RESIDUALS} These may be correlated even if the model is right.",
        is_detail=True,
    ),
    StandardFigure(
        "residuals",
        ("process_residual",),
        name="process-residuals",
        caption="Process residuals, in standard deviations: the yearly errors of the states, in "
        "one draw from their fitted distribution. Open bubbles are negative. If the model is "
        "right they are independent.",
        labels={"n": "Log N: recruitment and survival", "f": "Log F: yearly steps"},
        is_detail=True,
    ),
    StandardFigure("by-shape", ("catchability", "observation_sd"), is_detail=True),
    _CATCH,
)

TAGGING_ABUNDANCE = (
    StandardFigure("by-shape", ("n_total", "n")),
    StandardFigure("given-tagging-f", roles=("tagging_f",), name="tagging-f"),
    StandardFigure("given-selectivity", roles=("selectivity",), name="selectivity"),
    Plot(
        "cohort-z",
        "Z implied by the abundances, with a loess and its {intervals}.",
        ("z_cohort",),
        fits={"z_cohort": "z_smooth"},
        split_by="age",
    ),
    StandardFigure("cohort-f"),
)

VPA = (
    *_STOCK,
    _FURTHER_MEAN_F,
    Plot(
        "convergence",
        "Convergence: the relative change in total numbers when terminal F doubles.",
        ("convergence",),
        y_label="Relative change",
        is_detail=True,
    ),
    replace(_CATCH, is_detail=False),
)
