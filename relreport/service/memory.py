"""Keeping a process that stays up from holding on to memory that it has freed."""

import ctypes
import sys
import threading
import time

_EVERY_SECONDS = 5


def keep_releasing() -> None:
    """Return freed memory to the system from now on. Only glibc waits to be asked."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None

    def repeat() -> None:
        while trim:
            time.sleep(_EVERY_SECONDS)
            trim(0)

    threading.Thread(target=repeat, daemon=True).start()
