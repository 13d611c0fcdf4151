"""The error that users are meant to read."""


class CrowdlightError(Exception):
    """Bad input or a missing resource. The message is one line: the cause, and what to do."""
