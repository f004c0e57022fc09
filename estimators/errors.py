"""The two ways in which an estimator gives up."""

from collections.abc import Mapping, Sequence
from typing import Any


class _WithRemedies(Exception):
    """`remedies` are as for `Result.warn`: each is what the call might be given instead."""

    def __init__(self, *args: object, remedies: Sequence[Mapping[str, Any]] = ()) -> None:
        super().__init__(*args)
        self.remedies = remedies


class InputError(_WithRemedies):
    """These inputs and parameters cannot be used together. Nothing is stored."""


class FitError(_WithRemedies):
    """The inputs were sound but gave no result. The run is stored as failed, with this message."""
