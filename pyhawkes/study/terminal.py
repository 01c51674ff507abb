"""Lines on the terminal: results on standard output, and all else on standard error."""

from rich.console import Console


def console(*, stderr: bool) -> Console:
    """A console that prints text as it is."""
    # File names and notes come from the user, and must not be read as markup.
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


_out, errors = console(stderr=False), console(stderr=True)


def say(text: str) -> None:
    """Print a line of the results."""
    _out.print(text)


def warn(text: str) -> None:
    """Print a line that needs attention."""
    errors.print(f"warning: {text}", style="yellow")


def fail(text: str) -> None:
    """Print why the command's exit status is not zero."""
    errors.print(f"error: {text}", style="red")
