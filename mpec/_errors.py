"""The errors that `mpec` raises."""


class MpecError(Exception):
    """Base of all errors."""


class ModelError(MpecError):
    """The model, or the data for it, makes no sense."""


class UnsupportedError(MpecError):
    """The model makes sense, but this method or solver cannot take it."""
