"""Decide what each file needs, and keep the workers busy until all have it."""

import os
import shutil
from collections import Counter, deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Literal

from ccstream.batch import state
from ccstream.batch.pools import Pool
from ccstream.batch.protocol import Analysis, Answer, Order, StepName, piece_file
from ccstream.core.errors import Error, UsageError

_TRIES = 2  # of a step whose process dies


@dataclass(eq=False)
class File:
    job: state.Job
    status: Literal["waiting", "corrected", "up to date", "failed"] = "waiting"
    record: state.Record | None = None
    message: str = ""  # why it failed, or why it is not split
    pieces: int | None = None  # known once it has been analysed
    ordered: int = 0  # pieces
    rendered: int = 0
    pending: int = 0  # steps
    trouble: Answer | None = None
    crashes: Counter[tuple[str, int]] = field(default_factory=Counter)

    def share_done(self) -> float:
        if self.status != "waiting":
            return 1.0
        if self.ordered:
            return self.rendered / (self.pieces or 2 * self.ordered)
        with suppress(OSError, ValueError):
            return float((self.job.work / "progress").read_text())
        return 0.0


def triage(file: File, sources: set[str], overwrite: bool) -> None:
    """Settles it, if there is nothing for a worker to do. `sources` are real paths."""
    job, path = file.job, file.job.output_path
    try:
        if os.path.realpath(path) in sources:
            raise UsageError("its output would replace a source; choose another output folder")
        if not job.source_path.is_file():
            raise UsageError("it is not a plain file, or is a broken link; check it")
        file.record = job.finished()
        for old in job.home.glob("work-*"):
            if file.record or old != job.work:
                shutil.rmtree(old, ignore_errors=True)
        if file.record:
            file.status = "up to date"
        elif path.is_dir():
            raise UsageError(f"{str(path)!r} is a folder; move it away")
        elif path.exists() and not overwrite:
            _check_ours(job)
    except (Error, OSError) as error:
        file.status, file.message = "failed", str(error)


def _check_ours(job: state.Job) -> None:
    """That the output is an earlier result from this very source."""
    record, path = job.record(), job.output_path
    if record is None or not (
        state.stamp_of(path) == record.output_stamp
        or state.digest_of(path) in (record.sha256, record.replaces)
    ):
        raise UsageError(f"{str(path)!r} is not as a batch left it; pass -y to replace it")
    here = record.source_root == os.path.realpath(job.source_root)
    if record.source != job.source or not (here or record.source_stamp == job.source_stamp):
        other = str(Path(record.source_root, record.source))
        raise UsageError(
            f"{str(path)!r} was made from {other!r}; pass -y, or choose another folder"
        )


class Schedule:
    def __init__(self, files: Iterable[File], pool: Pool, settled: Callable[[File], None]) -> None:
        # Largest first, so that no long file is left to run alone at the end.
        self._fresh = deque(sorted(files, key=lambda file: -file.job.source_stamp[0]))
        self._pool, self._settled = pool, settled
        self._ready: deque[tuple[File, Order]] = deque()
        self._running: dict[Any, tuple[File, Order]] = {}
        self._answered: SimpleQueue[Any] = SimpleQueue()
        self.begun: set[File] = set()
        self.seconds: dict[str, float] = {}  # that workers spent, by step

    def turn(self) -> bool:
        """Waits a moment at most. Returns whether work is left."""
        for file in self.begun:
            self._order_pieces(file)
        room = 2 * self._pool.size()
        while len(self._running) < room and (self._ready or self._fresh):
            if not self._ready:
                self.begun.add(self._fresh[0])
                self._order(self._fresh.popleft(), "begin")
            file, order = self._ready.popleft()
            future = self._pool.submit(state.to_json(order))
            self._running[future] = file, order
            future.add_done_callback(self._answered.put)
        with suppress(Empty):
            future = self._answered.get(timeout=0.2)
            while True:
                answer = state.from_json(self._pool.answer(future), Answer)
                self._take(*self._running.pop(future), answer)
                future = self._answered.get_nowait()
        return bool(self._fresh or self.begun)

    def _order(self, file: File, step: StepName, piece: int = 0) -> None:
        file.pending += 1
        self._ready.append((file, Order(file.job, step, piece)))

    def _order_pieces(self, file: File) -> None:
        """Plans appear while the analysis is still running."""
        while not (file.trouble or file.message) and (
            piece_file(file.job, file.ordered, "plan").exists()
            if file.pieces is None
            else file.ordered < file.pieces
        ):
            self._order(file, "render", file.ordered)
            file.ordered += 1

    def _take(self, file: File, order: Order, answer: Answer) -> None:
        file.pending -= 1
        self.seconds[order.step] = self.seconds.get(order.step, 0) + answer.seconds
        file.crashes[order.step, order.piece] += answer.outcome == "crashed"
        match answer.outcome:
            case "unfit":
                raise Error(answer.message)
            case "crashed" if file.crashes[order.step, order.piece] < _TRIES:
                self._order(file, order.step, order.piece)
            case "analysed":
                analysis = state.load(file.job.work / "analysis.json", Analysis)
                file.pieces = analysis.pieces if analysis else 0
                self._order_pieces(file)
            case "done":
                file.rendered += order.step == "render"
            case _:
                file.trouble = file.trouble or answer
        if not file.pending:
            self._follow(file, order.step)

    def _follow(self, file: File, last: StepName) -> None:
        trouble, file.trouble = file.trouble, None
        file.record = file.job.finished()
        if file.record:
            shutil.rmtree(file.job.work, ignore_errors=True)
            file.status = "corrected"
        elif trouble and trouble.outcome == "unsplittable":
            file.message, file.ordered, file.pieces = trouble.message, 0, None
            return self._order(file, "whole")
        elif not trouble and file.pieces is not None and last != "join":
            return self._order(file, "join")
        else:
            missing = "its output cannot be seen from here; check that the storage is shared"
            file.status, file.message = "failed", trouble.message if trouble else missing
        self.begun.remove(file)
        self._settled(file)
