"""One family of errors. Each message gives the cause and the remedy."""


class PyctrlError(Exception):
    """What was asked could not be done."""


class BadInput(PyctrlError):
    """A file, name or setting is wrong. Nothing was changed."""


class Stopped(PyctrlError):
    """A person or the motion guard stopped the arm. It stays stopped until a reset."""
