"""Run a graph in a terminal: progress, Ctrl-C, and statistics."""

import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ccstream.cli.messages import say
from ccstream.core.errors import Error
from ccstream.graph.model import Graph

if TYPE_CHECKING:
    from ccstream.graph.run import Run

# `timeout` and process supervisors signal both the process and its group, which is one request.
_REPEAT_SECONDS = 1.0


class Interrupts:
    """The first signal stops the run gently; a later one gives up what is still queued."""

    def __init__(self) -> None:
        self.run: Run | None = None
        self.number = 0
        self._first_at = 0.0

    def listen(self) -> "Interrupts":
        for number in (signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
            if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # as by nohup
                signal.signal(number, self)
        return self

    def __call__(self, number: int, _frame: object) -> None:
        if not self.number:
            self.number, self._first_at = number, time.monotonic()
        if self.run:
            self.run.stop()
            if time.monotonic() - self._first_at > _REPEAT_SECONDS:
                self.run.abort()


def execute(graph: Graph, *, stats: bool = False, frames: int | None = None) -> int:
    """Run to the end and return the exit code. `frames` caps the progress bar's total."""
    interrupts = Interrupts().listen()
    run = interrupts.run = graph.start()
    if interrupts.number:
        run.stop()
    try:
        with _progress(run, frames) as refresh:
            while not run.wait(0.25):
                refresh()
    except Error as error:
        if not interrupts.number:
            raise
        say("error", str(error))
    if stats:
        _print_stats(run)
    if interrupts.number:
        say("", f"stopped after {_frames_done(run)} frames")
    return 128 + interrupts.number if interrupts.number else 0


def _frames_done(run: "Run") -> int:
    sinks = [node.received for node in run.stats.values() if not node.emitted and node.received]
    return min(sinks, default=0)


@contextmanager
def _progress(run: "Run", limit: int | None) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich import console, progress

    bar = progress.Progress(
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("frames  {task.fields[rate]:.0f} fps "),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=console.Console(stderr=True, soft_wrap=True),
        auto_refresh=False,
        redirect_stdout=False,
    )
    task = bar.add_task("", total=None, rate=0)

    def refresh() -> None:
        totals = [limit, *(node.expected for node in run.stats.values())]
        total = min(filter(None, totals), default=None)
        done = _frames_done(run)
        rate = bar.tasks[task].speed or 0
        bar.update(task, completed=done, total=total and max(total, done), rate=rate, refresh=True)

    with bar:
        yield refresh
        refresh()


def _print_stats(run: "Run") -> None:
    width = max(len("node"), *map(len, run.stats))
    say("", f"{'node':{width}}       in      out  dropped  seconds  ms each  latency ms")
    for name, node in run.stats.items():
        each = 1000 * node.seconds / max(node.received or node.emitted, 1)
        latency = "" if node.latency is None else f"{1000 * node.latency:.1f}"
        counts = f"{node.received:8} {node.emitted:8} {node.dropped:8}"
        say("", f"{name:{width}} {counts} {node.seconds:8.2f} {each:8.2f} {latency:>11}")
