"""The exception and the warning that pyhawkes raises on purpose."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line that names the value and the fix."""


class PyhawkesWarning(UserWarning):
    """A result was produced, but something about it needs the user's attention."""
