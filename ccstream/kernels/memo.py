"""A table of the 8-bit colours that have been corrected under the current light.

A frame has far fewer colours than pixels, and the next frame has much the same ones. Each hue has
a column, with an entry for every brightness; an entry is 0 until it has been computed. A kernel's
result never depends on what was known already, only its time does.
"""

import threading

import numpy as np

from ccstream.kernels.jit import Array, inlined
from ccstream.kernels.lanes import LANES, splat
from ccstream.kernels.memory import store

STRIDE = 256 + 16  # entries; at a power of two, all columns would fight over a few cache sets
CODES = np.arange(256, dtype=np.float32)

# The entries; where each run of LANES that is filled begins, after their count; and working room.
Table = tuple[Array, Array, Array]
_threads = threading.local()


def memo_for(owner: object, width: int) -> tuple[Table, bool, Array, Array]:
    """This thread's table, whether it was last filled for another owner, room for a row's
    entries, and CODES."""
    if not hasattr(_threads, "table"):
        entries = np.zeros(2**16 * STRIDE, np.uint32)  # 71 MB, but resident only where used
        filled = np.zeros(2**24 // LANES + 1, np.uint32)
        _threads.table, _threads.owner = (entries, filled, np.zeros(2048, np.float32)), None
    stale, _threads.owner = owner is not _threads.owner, owner
    return _threads.table, stale, np.empty(width + 5 * LANES, np.uint32), CODES


@inlined
def forget(memo: Table) -> None:
    entries, filled, _ = memo
    for i in range(filled[0]):
        store(entries, filled[i + 1], (splat(0),), 1)
    filled[0] = 0


@inlined
def note_filled(memo: Table, start: int) -> None:
    filled = memo[1]
    filled[0] += 1
    filled[filled[0]] = start


@inlined
def look_up(entries: Array, places: Array, start: int) -> None:
    """A run of LANES, in place. Plain loads take half the time of the processor's own gather."""
    for lane in range(LANES):
        at = np.uint64(start + lane)
        places[at] = entries[places[at]]
