"""Gives the engine's notes to the logger `spinney`, and its warnings to `warnings`."""

import inspect
import logging
import warnings


def note(text: str) -> None:
    logging.getLogger("spinney").info(text)


def warn(text: str) -> None:
    """Warns at the line that called into the package."""
    level = 1
    frame = inspect.currentframe()
    while frame and (frame.f_globals.get("__package__") or "").partition(".")[0] == __package__:
        frame = frame.f_back
        level += 1
    warnings.warn(text, stacklevel=level)
