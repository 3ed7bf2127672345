"""The main process's side of a node that runs in another."""

import json
import mmap
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import msgspec
import zmq

from ccstream.core.errors import Error, NodeError
from ccstream.graph.link import Aborted
from ccstream.graph.neighbourhood import neighbourhood_of
from ccstream.graph.node import Node, log
from ccstream.graph.processes.line import NAMES, Gone, Line
from ccstream.graph.processes.memory import SharedMemory, nameless_file
from ccstream.graph.processes.pickling import import_path
from ccstream.graph.processes.stand_in import StandIn, answer
from ccstream.graph.worker import Signals

_START_SECONDS = 60.0
_STUCK_SECONDS = 1.0  # after an abort; less than the run itself waits for a node
_CLOSE_SECONDS = 55.0  # likewise
_EXIT_SECONDS = 2.0
_LONGEST_FOLDER = 80  # bytes; a socket's whole path may have about a hundred
_START = (
    "import json, sys; order = json.loads(sys.argv[1]); sys.path[:] = order.pop('path'); "
    "from ccstream.graph.processes.child import main; main(**order)"
)


class Family:
    """What the processes of one run share."""

    def __init__(self, children: int, signals: Signals) -> None:
        self.signals = signals
        self.context: zmq.Context[Any] = zmq.Context()
        self.memory = SharedMemory([nameless_file() for _ in range(children + 1)], own=0)

    def close(self) -> None:
        self.context.destroy()
        self.memory.close()


class Isolated(StandIn):
    """`twin` is a node like it that never opens, and answers while there is no process."""

    def __init__(self, name: str, twin: Node, family: Family, number: int) -> None:
        super().__init__(self._question, twin.inputs, twin.outputs, twin.Params)
        self._name, self._twin, self._family, self._number = name, twin, family, number
        self._process: subprocess.Popen[bytes] | None = None
        self._lines: dict[str, Line] = {}
        self._running = self._closing = False
        self._deadline = float("inf")
        self._wish: Collection[str] = twin.inputs
        self._given_up = 0
        self._last_answers: dict[tuple[Any, ...], Any] = {}

    @property
    def params(self) -> Any:
        return self._twin.params

    @params.setter
    def params(self, value: Any) -> None:
        self._question("set", "params", value)
        self._twin.params = value

    def open(self) -> None:
        parent = tempfile.gettempdir()
        folder = tempfile.mkdtemp(dir=parent if len(parent) < _LONGEST_FOLDER else "/tmp")
        try:
            self._start(folder)
            for name in ("hooks", "down"):
                self._lines[name].call("hello")
        except Gone:
            raise self._crash() from None
        finally:  # once all is connected, nothing need have a name that could be left behind
            shutil.rmtree(folder, ignore_errors=True)
        self._deadline = float("inf")
        values = msgspec.structs.asdict(self._twin.params)
        edges = neighbourhood_of(self).edges
        used = {edge.output for edge in edges if edge.source == self._name}
        given = {key: values[key] for key in self._twin._given}
        self._hook("make", import_path(type(self._twin)), given, set(self.connected), used)
        self._running = True
        self.params = self._twin.params  # which may have been changed in the meantime
        self._hook("open")

    def produce(self) -> bool:
        return self._hook("produce")

    def process(self, item: Any, port: str) -> None:
        self._hook("process", item, port)

    def flush(self) -> None:
        self._hook("flush")

    def close(self) -> None:
        if self._process is None:
            return
        try:
            self._closing, self._deadline = True, time.monotonic() + _CLOSE_SECONDS
            if self._running and self._process.poll() is None:
                for question in (
                    ("learned_params",),
                    ("get", "identity"),
                ):  # a preview saves these last
                    self._question(*question)
                self._hook("close")
        finally:
            self._end()

    def wanted_inputs(self) -> Collection[str]:
        return self._wish

    def input_ended(self, port: str) -> None:
        self._hook("input_ended", port)

    def skipped_items(self) -> int:
        return self._given_up

    def _start(self, folder: str) -> None:
        family, self._deadline = self._family, time.monotonic() + _START_SECONDS
        for name in NAMES:
            watch = self._watch if name == "hooks" else self._watch_life
            line = self._lines[name] = Line(family.context, family.memory, self._serve, watch)
            line.socket.bind(f"ipc://{folder}/{name}")
        flags, (lifeline, held) = nameless_file(), os.pipe()
        self._lifeline = os.fdopen(held, "wb")
        files = {"files": family.memory.files, "flags": flags, "lifeline": lifeline}
        order = {"name": self._name, "folder": folder, "number": self._number, **files}
        try:
            os.ftruncate(flags, mmap.PAGESIZE)
            self._flags = mmap.mmap(flags, mmap.PAGESIZE)
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, json.dumps(order | {"path": sys.path}, default=str)],
                pass_fds=(*family.memory.files, flags, lifeline),
                start_new_session=True,  # Ctrl-C is for the graph to handle
            )
        finally:
            os.close(flags)
            os.close(lifeline)
        self._listener = threading.Thread(target=self._listen, name=self._name, daemon=True)
        self._listener.start()

    def _end(self) -> None:
        assert self._process
        self._running = False
        self._lifeline.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self._process.kill()
        self._process.wait()
        self._listener.join(_EXIT_SECONDS)
        for line in self._lines.values():
            line.close()
        self._flags.close()

    def _hook(self, *call: Any) -> Any:
        self._show_flags()
        try:
            result, self._wish, self._given_up, self.expected = self._lines["hooks"].call(*call)
        except Gone:
            raise self._crash() from None
        return result

    def _question(self, *question: Any) -> Any:
        """From any thread."""
        plain = all(isinstance(part, str) for part in question)
        with suppress(Gone):  # which the listener reports
            if self._running:
                result = self._lines["down"].call(*question)
                if plain:
                    self._last_answers[question] = result
                return result
        if plain and question in self._last_answers:
            return self._last_answers[question]
        return (
            answer(self._twin, *question)
            if plain or question[0] == "validate_params"
            else question[-1]
        )

    def _serve(self, request: str, *arguments: Any) -> Any:
        around = neighbourhood_of(self)
        match request, arguments:
            case "deliver", (port, item):
                self._host.deliver(port, item)
                self._show_flags()
            case "stop_upstream", ():
                self._host.stop_upstream()
                self._show_flags()
            case "log", (level, message, verbatim):
                log.log(level, "%s", message, extra={"verbatim": verbatim})
            case "neighbours", ():
                return {name: _outline(node) for name, node in around.nodes.items()}, around.edges
            case "stats", ():
                return around.stats()
            case "ask", (name, *question):
                return answer(around.nodes[name], *question)
        return None

    def _listen(self) -> None:
        """Also notices a process that dies while it has nothing to do."""
        with suppress(Gone):
            while True:
                self._lines["up"].serve_one()
        signals = self._family.signals
        if not (self._closing or signals.abort.is_set()):
            signals.errors.append(NodeError(self._name, self._crash()))
            signals.abort.set()

    def _show_flags(self) -> None:
        self._flags[:2] = bytes((self._host.stopping, self._host.interrupted))

    def _watch_life(self) -> None:
        assert self._process
        if self._process.poll() is not None:
            raise Gone
        self._show_flags()

    def _watch(self) -> None:
        assert self._process
        self._watch_life()
        aborted = self._family.signals.abort.is_set() and not self._closing
        if aborted:
            self._deadline = min(self._deadline, time.monotonic() + _STUCK_SECONDS)
        if time.monotonic() > self._deadline:
            self._process.kill()
            self._process.wait()
            raise Aborted if aborted else Error("its process stopped answering, and was killed")

    def _crash(self) -> Error:
        assert self._process
        code = self._process.wait()
        how = f"exited with code {code}"
        if code < 0:
            how = f"was killed by signal {-code} ({signal.strsignal(-code)})"
        remedy = "run it again, or look into that node"
        if code == -signal.SIGKILL:
            remedy = "unless someone did that, the machine ran out of memory"
        return Error(f"its process {self._process.pid} {how}; {remedy}")


def _outline(node: Node) -> tuple[dict[str, str | None], dict[str, str | None], str | None]:
    inputs, outputs = (
        {port: import_path(kind) for port, kind in ports.items()}
        for ports in (node.inputs, node.outputs)
    )
    return inputs, outputs, import_path(node.Params)
