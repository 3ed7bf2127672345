"""The program that runs one node for the main process."""

import logging
import mmap
import os
import sys
import threading
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NoReturn

import zmq

from ccstream.core.params import Params
from ccstream.graph.live_node import as_live
from ccstream.graph.neighbourhood import Neighbourhood
from ccstream.graph.node import Node, close_node, handle, log, produce_next
from ccstream.graph.processes.line import Gone, Line
from ccstream.graph.processes.memory import SharedMemory
from ccstream.graph.processes.pickling import find_class
from ccstream.graph.processes.stand_in import StandIn, answer
from ccstream.support.child_processes import die_with_parent

_LAST_SECONDS = 1.0


class Child:
    """The node's host."""

    def __init__(self, name: str, folder: str, memory: SharedMemory, flags: mmap.mmap) -> None:
        self._name, self._flags = name, flags
        self.orphaned = threading.Event()
        context: zmq.Context[Any] = zmq.Context()
        servers = {"hooks": self._hook, "down": self._answer, "up": self._answer}
        self.lines = {x: Line(context, memory, serve, self._watch) for x, serve in servers.items()}
        for role, line in self.lines.items():
            line.socket.connect(f"ipc://{folder}/{role}")
        self.connected: Collection[str] = ()
        self._thread = threading.current_thread()

    @property
    def stopping(self) -> bool:
        return bool(self._flags[0]) or self.orphaned.is_set()

    @property
    def interrupted(self) -> bool:
        return bool(self._flags[1])

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        up = self.lines["up"].call
        outlines, edges = up("neighbours")
        nodes = {}
        for name, (*sides, params_path) in outlines.items():
            inputs, outputs = (
                {port: find_class(path) if path else object for port, path in ports.items()}
                for ports in sides
            )
            kind = find_class(params_path) if params_path else Params
            nodes[name] = StandIn(partial(up, "ask", name), inputs, outputs, kind)
        return Neighbourhood(self._name, nodes, edges, partial(up, "stats"))

    def deliver(self, port: str, item: Any) -> None:
        if port in self._used or port == next(iter(self._node.outputs)):  # the first is counted
            line = self.lines["hooks" if threading.current_thread() is self._thread else "up"]
            line.call("deliver", port, item)

    def stop_upstream(self) -> None:
        self.lines["up"].call("stop_upstream")

    def _hook(self, name: str, *arguments: Any) -> Any:
        result = None
        if name == "hello":
            return self.lines["up"].call("hello")
        if name == "make":
            path, values, self.connected, self._used = arguments
            self._node: Node = find_class(path)(**values)
            self._node._host = self
            return None, list(self._node.inputs), 0, None  # it knows no better until it has opened
        if name == "process":
            handle(self._node, *arguments)
        elif name == "produce":
            result = produce_next(self._node)
        elif name == "close":
            close_node(self._node)
        else:
            result = getattr(self._node, name)(*arguments)
        return (
            result,
            list(self._node.wanted_inputs()),
            as_live(self._node).skipped_items(),
            self._node.expected,
        )

    def _answer(self, *question: Any) -> Any:
        return None if question == ("hello",) else answer(self._node, *question)

    def _watch(self) -> None:
        if self.orphaned.is_set():
            raise Gone


class _Forward(logging.Handler):
    def __init__(self, send: Callable[..., Any]) -> None:
        super().__init__()
        self._send = send

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(Gone):
            self._send("log", record.levelno, record.getMessage(), hasattr(record, "verbatim"))


def main(name: str, folder: str, number: int, files: list[int], flags: int, lifeline: int) -> None:
    die_with_parent()
    for file in (*files, flags, lifeline):
        os.set_inheritable(file, False)
    child = Child(name, folder, SharedMemory(files, number), mmap.mmap(flags, mmap.PAGESIZE))
    log.addHandler(_Forward(child.lines["up"].call))
    log.setLevel(logging.INFO)
    log.propagate = False
    logging.getLogger().addHandler(logging.NullHandler())
    threading.Thread(target=_outlive, args=(lifeline, child), daemon=True).start()
    threading.Thread(target=_serve, args=(child.lines["down"],), daemon=True).start()
    _serve(child.lines["hooks"])
    _exit()


def _serve(line: Line) -> None:
    with suppress(Gone):
        while True:
            line.serve_one()


def _outlive(lifeline: int, child: Child) -> None:
    """The pipe ends when the main process has no more use for this one, or has died."""
    os.read(lifeline, 1)
    child.orphaned.set()
    time.sleep(_LAST_SECONDS)
    _exit()


def _exit() -> NoReturn:
    """A node's own threads must not keep the process alive."""
    with suppress(OSError, ValueError, AttributeError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(0)
