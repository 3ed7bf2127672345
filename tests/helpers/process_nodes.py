"""Nodes that another process can import."""

import ctypes
import os
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import ccstream


@dataclass(frozen=True, slots=True)
class Finding:
    label: str
    score: float


class Through(ccstream.Node):
    def open(self):
        Path("pid.part").write_text(str(os.getpid()))
        Path("pid.part").rename("pid")

    def process(self, item, port):
        self.emit(item)


class Crash(Through):
    def process(self, item, port):
        ctypes.string_at(0)


class Stuck(Through):
    def process(self, item, port):
        Path("stuck").touch()
        ctypes.PyDLL(None).sleep(600)  # with Python's lock held


class Idle(ccstream.Node):
    inputs = {}

    def produce(self):
        while not self.stopping:
            time.sleep(0.01)
        return False


class Locks(ccstream.Node):
    inputs = {}

    def produce(self):
        self.emit(threading.Lock())
        return False


class Acquire(ccstream.Node):
    def process(self, item, port):
        item.acquire()


class OwnProcess(ccstream.Node):
    class Params(ccstream.Params):
        process: str = "C-41"


class Yielding(ccstream.Node):
    inputs = {}

    class Params(ccstream.Params):
        to: int

    def produce(self):
        try:
            yield from range(self.params.to)
        finally:
            Path("cleaned-up").touch()
