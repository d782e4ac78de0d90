"""Ctrl-C, or a time-out, at each point in turn at which Python would call a signal's handler."""

import contextlib
import gc
import itertools
import sys


class TimeIsUp(BaseException):
    """Like the error of pytest-timeout, it is no `Exception`."""


@contextlib.contextmanager
def interrupted_at(point, error):
    """Raise at one of the entries to a function, or returns from C. Yields whether that came."""
    points, came = itertools.count(), []

    def profile(frame, event, function):
        is_ours = frame.f_code.co_filename in (__file__, contextlib.__file__)
        # No signal gets in between an `__enter__` that is written in C and its block.
        is_open = event == "call" or (event == "c_return" and function.__name__ != "__enter__")
        if is_open and not is_ours and next(points) == point:
            came.append(True)
            raise error

    gc.disable()  # Python would swallow the error in some other object's finalizer.
    with contextlib.suppress(error):
        sys.setprofile(profile)
        try:
            yield came
        finally:
            sys.setprofile(None)
            gc.enable()
