"""The figures of each catch method."""

from estimators.figures import Figure

EXPAND_AGES: tuple[Figure, ...] = ()
RELEASE_AGES: tuple[Figure, ...] = ()
