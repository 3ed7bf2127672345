"""The process in which steps run, one at a time: an order in on one line, an answer out."""

import faulthandler
import logging
import os
import re
import sys
import time
from contextlib import suppress
from pathlib import Path

from ccstream import __version__
from ccstream.batch import state
from ccstream.batch.protocol import Answer, Order
from ccstream.batch.steps import Steps
from ccstream.core.errors import Error, describe_unexpected
from ccstream.media.pieces import Unsplittable
from ccstream.media.write.staging import writing
from ccstream.support.allocator import recycle_frames
from ccstream.support.child_processes import die_with_parent

STALL_SECONDS = 900  # without a frame, after which the process ends itself


class _Watch(logging.Handler):
    """Gathers one step's warnings, tells the client how far it is, and keeps the deadline."""

    def __init__(self, order: Order) -> None:
        super().__init__(logging.WARNING)
        self.warnings: list[str] = []
        self._job, self._told_at = order.job, 0.0
        self._tells = order.step in ("begin", "whole")
        self.advance(0)

    def emit(self, record: logging.LogRecord) -> None:
        self.warnings.append(self.plain(record.getMessage()))

    def plain(self, message: str) -> str:
        """With the names that the user knows, in place of a draft's and absolute ones."""
        job = self._job
        drafts = re.escape(repr(str(job.work))[1:-1]) + r"[/\\]+draft-\w+\.\w+"
        message = re.sub(drafts, lambda _: repr(job.output)[1:-1], message)
        return message.replace(repr(str(job.source_path)), repr(job.source))

    def advance(self, share: float) -> None:
        if time.monotonic() - self._told_at > 0.5:
            self._told_at = time.monotonic()
            faulthandler.dump_traceback_later(STALL_SECONDS, exit=True)
            if self._tells and share:
                with suppress(OSError):
                    (self._job.work / "progress").write_text(f"{share:.3f}")


def carry_out(order: Order) -> Answer:
    job = order.job
    if order.release != __version__:
        return Answer(
            "unfit", f"a worker has ccstream {__version__}; install {order.release} there"
        )
    for folder in (Path(job.source_root), Path(job.output_root, state.FOLDER)):
        if not folder.is_dir():
            remedy = "mount the same storage at the same path on every worker"
            return Answer("unfit", f"a worker cannot see {str(folder)!r}; {remedy}")
    watch, began = _Watch(order), time.monotonic()
    logging.getLogger("ccstream").addHandler(watch)
    try:
        with writing(repr(job.output)):
            answer = _step(order, Steps(job, watch.warnings, watch.advance))
    except Unsplittable as error:
        answer = Answer("unsplittable", str(error))
    except Exception as error:
        message = str(error) if isinstance(error, Error) else describe_unexpected(error)
        answer = Answer("failed", watch.plain(message))
    finally:
        logging.getLogger("ccstream").removeHandler(watch)
        faulthandler.cancel_dump_traceback_later()
    answer.seconds = time.monotonic() - began
    return answer


def _step(order: Order, steps: Steps) -> Answer:
    if order.job.finished():  # by a worker that was lost before it could say so
        return Answer("done")
    order.job.work.mkdir(parents=True, exist_ok=True)
    match order.step:
        case "begin":
            return Answer("analysed" if steps.begin() else "done")
        case "whole":
            steps.whole()
        case "render":
            steps.render(order.piece)
        case "join":
            steps.join()
    return Answer("done")


def main() -> None:
    die_with_parent()
    recycle_frames()
    logging.getLogger().addHandler(logging.NullHandler())
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing a library prints is taken for an answer
    for line in sys.stdin.buffer:
        answers.write(state.to_json(carry_out(state.from_json(line, Order))) + b"\n")
        answers.flush()


if __name__ == "__main__":
    main()
