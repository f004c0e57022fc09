"""The figures of each diagnostics method."""

from estimators.figures import StandardFigure

RETRO = (StandardFigure("retrospective"),)
DIAGNOSTICS = (*RETRO, StandardFigure("left-out"), StandardFigure("starts"))
