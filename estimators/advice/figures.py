"""The figures of each advice method."""

from estimators.figures import Figure

FORECAST: tuple[Figure, ...] = ()
MSY: tuple[Figure, ...] = ()
PER_RECRUIT: tuple[Figure, ...] = ()
