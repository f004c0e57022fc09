"""How an estimator declares its figures. fishdb draws them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A figure of a run."""

    name: str
