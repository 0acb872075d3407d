"""Telling a fault in a file from a fault in the program that reads it."""

import traceback

#: No content can cause these.
_NEVER_THE_FILE = (NameError, ImportError, MemoryError, DeprecationWarning)


def raise_if_bug(error: Exception) -> None:
    """For a handler round another library's parser, whose errors have no common base.

    An error that arose in xseis itself, as from a call that the library no longer takes, says
    nothing about the file.
    """
    *_, (frame, _) = traceback.walk_tb(error.__traceback__)
    ours = frame.f_globals.get("__name__", "").startswith("xseis.")
    # A parser that never met the line that it expected leaves a variable unset.
    never = isinstance(error, _NEVER_THE_FILE) and not isinstance(error, UnboundLocalError)
    if never or (ours and not isinstance(error, OSError | ValueError)):
        raise error
