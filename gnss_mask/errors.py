"""Errors that a user can act on. Their text is one line that names the cause."""


class GnssMaskError(Exception):
    """Base of every error that this package raises on purpose."""


class ConfigError(GnssMaskError, ValueError):
    """A parameter is unknown, of the wrong type or out of range."""


class InputError(GnssMaskError, ValueError):
    """A file or message cannot be used."""
