"""The figures of each diagnostics method."""

from estimators.figures import Figure

DIAGNOSTICS: tuple[Figure, ...] = ()
RETRO: tuple[Figure, ...] = ()
