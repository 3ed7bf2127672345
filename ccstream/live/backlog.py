"""Coded video that waits to be decoded. When it falls behind, it skips to a keyframe."""

import threading
from collections import deque

from ccstream.core.frame import Frame
from ccstream.media.items import Packet

Item = Packet | Frame
_LATE = 0.1  # seconds; a burst from the network is no reason to skip
_MOST_BYTES = 64 * 2**20
_MOST_ITEMS = 4096


class Backlog:
    """One thread puts, and another takes."""

    def __init__(self) -> None:
        self.skipped = 0
        self._items: deque[Item] = deque()
        self._bytes = 0
        self._changed = threading.Condition(threading.Lock())

    def __len__(self) -> int:
        return len(self._items)

    def put(self, item: Item, skip: bool = True) -> None:
        with self._changed:
            if skip and (self._bytes > _MOST_BYTES or len(self._items) > _MOST_ITEMS):
                self._keep(deque())
            elif skip and _stands_alone(item):
                oldest = next(filter(is_picture, self._items), item)
                if item.captured - oldest.captured > _LATE:
                    self._keep(deque(x for x in self._items if not is_picture(x)))
            self._items.append(item)
            self._bytes += _size(item)
            self._changed.notify()

    def take(self, timeout: float) -> Item | None:
        with self._changed:
            if not self._items and not self._changed.wait(timeout):
                return None
            item = self._items.popleft()
            self._bytes -= _size(item)
            return item

    def _keep(self, kept: deque[Item]) -> None:
        self.skipped += sum(map(is_picture, self._items))
        self._items, self._bytes = kept, sum(map(_size, kept))


def is_picture(item: Item) -> bool:
    return isinstance(item, Frame) or item.track is item.programme.video


def _stands_alone(item: Item) -> bool:
    return isinstance(item, Frame) or (is_picture(item) and item.data.is_keyframe)


def _size(item: Item) -> int:
    return item.planes[0].nbytes if isinstance(item, Frame) else item.data.size
