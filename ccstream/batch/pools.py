"""Where orders go: to threads of this process, or of a Dask cluster's workers.

Either way each thread hands them to a helper process of its own. A file that crashes FFmpeg then
costs no worker, and one file's warnings are never taken for another's.
"""

import logging
import os
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from ccstream.batch.protocol import Answer
from ccstream.batch.state import to_json
from ccstream.core.errors import Error, UsageError
from ccstream.support.optional_packages import require

CONNECT_SECONDS = 10
IDLE_SECONDS = 120  # that a cluster may be without workers
_helpers: dict[int, subprocess.Popen[bytes]] = {}  # by thread


def ask_helper(order: bytes) -> bytes:
    """The helper keeps the deadline: it ends itself if it stalls."""
    thread = threading.get_ident()
    if thread not in _helpers or _helpers[thread].poll() is not None:
        _helpers[thread] = subprocess.Popen(
            [sys.executable, "-m", "ccstream.batch.helper"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if os.environ.get("CCSTREAM_DEBUG") else subprocess.DEVNULL,
            cwd=Path(__file__).parents[2],  # never a user's folder, whose files would be imported
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,  # Ctrl-C is the client's to handle
        )
    helper = _helpers[thread]
    assert helper.stdin and helper.stdout
    with suppress(BrokenPipeError):
        helper.stdin.write(order + b"\n")
        helper.stdin.flush()
    if (answer := helper.stdout.readline()).endswith(b"\n"):
        return answer
    helper.kill()
    why = f"its worker stalled or died (exit code {helper.wait()})"
    return to_json(Answer("crashed", f"{why}; check the file, and the free memory"))


def usual_workers() -> int:
    """Encoders have threads of their own, and each takes about 600 MB at 1080p."""
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min(cores, max(cores // 4, 2))


class LocalPool:
    def __init__(self, workers: int) -> None:
        self._workers, self._threads = workers, ThreadPoolExecutor(workers)
        self._futures: set[Any] = set()

    def size(self) -> int:
        return self._workers

    def submit(self, order: bytes) -> Any:
        future = self._threads.submit(ask_helper, order)
        self._futures.add(future)
        future.add_done_callback(self._futures.discard)
        return future

    def answer(self, future: Any) -> bytes:
        return future.result()

    def close(self) -> None:
        for future in list(self._futures):
            future.cancel()
        while True:  # a thread may be just starting its helper
            for helper in list(_helpers.values()):
                helper.kill()
                helper.wait()
            if not self._futures:
                return self._threads.shutdown()
            time.sleep(0.02)


class DaskPool:
    def __init__(self, address: str) -> None:
        require("--scheduler", "distributed")
        from distributed import Client

        # Dask prints tracebacks for what is reported here in one line.
        logging.getLogger("distributed").setLevel(logging.CRITICAL + 1)
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL + 1)
        warnings.filterwarnings("ignore", module="distributed")
        self._address, self._size = address, 0
        self._asked_at, self._staffed_at = -1e9, time.monotonic()
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, TimeoutError):
            raise Error(
                f"no Dask scheduler answers at {address!r}; start one with 'dask scheduler'"
            ) from None
        except (ValueError, TypeError, RuntimeError) as error:
            raise UsageError(
                f"cannot use the scheduler {address!r} ({error}); give tcp://HOST:PORT, or "
                "tls://HOST:PORT with Dask's TLS settings"
            ) from None

    def size(self) -> int:
        now = time.monotonic()
        if now - self._asked_at > 2:
            try:
                threads = self._client.sync(
                    self._client.scheduler.ncores, callback_timeout=3 * CONNECT_SECONDS
                )
            except Exception:
                raise self._lost() from None
            self._asked_at, self._size = now, sum(threads.values())
            self._staffed_at = now if self._size else self._staffed_at
        if now - self._staffed_at > IDLE_SECONDS:
            raise Error(
                f"the cluster has had no worker for {IDLE_SECONDS} s; start one with "
                f"'dask worker {self._address}', and run this again to resume"
            )
        return self._size

    def submit(self, order: bytes) -> Any:
        try:
            return self._client.submit(ask_helper, order, pure=False)
        except Exception:
            raise self._lost() from None

    def answer(self, future: Any) -> bytes:
        from distributed import KilledWorker

        try:
            return future.result(timeout=3 * CONNECT_SECONDS)
        except (KilledWorker, TimeoutError):
            return to_json(Answer("crashed", "its workers were lost; see the cluster's logs"))
        except Exception as error:
            if future.status != "error":
                raise self._lost() from None
            raise Error(
                f"the cluster cannot run ccstream ({type(error).__name__}: {error}); install the "
                "same Python, Dask and ccstream on the scheduler and on every worker"
            ) from None

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=CONNECT_SECONDS)

    def _lost(self) -> Error:
        return Error(f"lost the scheduler at {self._address!r}; run this again to resume")


Pool = LocalPool | DaskPool
