"""The two ways in which an estimator gives up."""


class InputError(Exception):
    """These inputs and parameters cannot be used together. Nothing is stored."""


class FitError(Exception):
    """The inputs were sound but gave no result. The run is stored as failed, with this message."""
