"""The failures that a user sees as a message and an exit code, never as a traceback."""


class CalreportError(Exception):
    """A failure that is not the input's fault, such as a document engine's or a full disk."""

    exit_code = 1


class InputError(CalreportError):
    """Bad input or usage. The message names the file, the place and the mend."""

    exit_code = 2
