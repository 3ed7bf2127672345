"""Keep the memory of freed frames for the next ones."""

import ctypes
import sys
from contextlib import suppress
from functools import cache

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_LARGEST_KEPT = 32 * 2**20  # bytes; the most that glibc allows, which a 4K RGB frame fits
_SPARE = 128 * 2**20  # bytes


@cache
def recycle_frames() -> None:
    """glibc hands large blocks back to the system, and then every page of a new one faults."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            ctypes.CDLL(None).mallopt(_MMAP_THRESHOLD, _LARGEST_KEPT)
            ctypes.CDLL(None).mallopt(_TRIM_THRESHOLD, _SPARE)
