"""Memory that all the processes of one run can map.

Each process has one file to allocate from. The files have no names, so the system frees them
with the last process, however that ends.
"""

import mmap
import os
import tempfile
import threading
import weakref
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccstream.core.errors import Error

Array = NDArray[Any]
SEGMENT = 2**31  # bytes mapped at a time, which take no memory until used; the largest array too


class Block(NamedTuple):
    file: int  # its place among the run's files
    offset: int
    size: int


def nameless_file() -> int:
    if hasattr(os, "memfd_create"):  # which a container's small /dev/shm does not limit
        return os.memfd_create("ccstream")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


class SharedMemory:
    """One process's view. A block's bytes stay valid for as long as any array refers to them."""

    def __init__(self, files: Sequence[int], own: int) -> None:
        self.files, self._own = files, own
        self._segments: dict[tuple[int, int], mmap.mmap] = {}
        self._blocks: dict[int, Block] = {}  # by the id of the array that stands for each
        self._free: defaultdict[int, deque[Block]] = defaultdict(deque)  # by size
        self._end = 0
        self._lock = threading.Lock()

    def view(self, block: Block) -> Array:
        """Its bytes."""
        segment, start = divmod(block.offset, SEGMENT)
        with self._lock:
            if (block.file, segment) not in self._segments:
                mapped = mmap.mmap(self.files[block.file], SEGMENT, offset=segment * SEGMENT)
                self._segments[block.file, segment] = mapped
        whole = np.frombuffer(self._segments[block.file, segment], np.uint8, block.size, start)
        self._blocks[id(whole)] = block
        weakref.finalize(whole, self._blocks.pop, id(whole)).atexit = False
        return whole

    def share(self, array: Array) -> tuple[Array, Block, int]:
        """An equal array in shared memory, its block, and where in that it starts.

        One that is there already is not copied.
        """
        whole: Any = array
        while whole is not None and id(whole) not in self._blocks:
            whole = getattr(whole, "base", None)
        if whole is not None:
            return array, self._blocks[id(whole)], _address(array) - _address(whole)
        block = self._allocate(array.nbytes)
        whole = self.view(block)
        weakref.finalize(whole, self._free[block.size].append, block).atexit = False
        copy: Array = np.ndarray(array.shape, array.dtype, whole)
        np.copyto(copy, array)
        return copy, block, 0

    def close(self) -> None:
        """Arrays that are still in use keep their own mapping."""
        self._segments.clear()
        for file in self.files:
            os.close(file)

    def _allocate(self, needed: int) -> Block:
        if needed > SEGMENT:
            raise Error(f"an array may have {SEGMENT >> 30} GiB between processes; split it")
        # Few sizes, an eighth apart at most, so that arrays of changing size share their blocks.
        unit = max(mmap.PAGESIZE, 1 << max(needed.bit_length() - 4, 0))
        size, file = -(-needed // unit) * unit, self.files[self._own]
        with self._lock:
            if self._free[size]:
                return self._free[size].pop()  # the newest, which may still be in the cache
            segments = (self._end + size - 1) // SEGMENT
            block = Block(self._own, max(self._end, segments * SEGMENT), size)
            self._end = block.offset + size
            try:
                os.ftruncate(file, (segments + 1) * SEGMENT)
                if hasattr(os, "posix_fallocate"):  # or a lack of memory would be a crash
                    os.posix_fallocate(file, block.offset, size)
            except OSError as error:
                raise Error(
                    f"cannot get shared memory: {error.strerror}; lower the edges' capacities"
                ) from error
        return block


def _address(array: Array) -> int:
    return array.__array_interface__["data"][0]
