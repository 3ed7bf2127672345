"""The entry point. It imports nothing heavy until Ctrl-C is in hand."""

import os
import signal


def main() -> None:
    # Nothing has been written yet; a running graph installs its own handler.
    signal.signal(signal.SIGINT, lambda number, _: os._exit(128 + number))
    # Before NumPy loads: our matrices are tiny, and idle BLAS threads spin on the encoder's cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from ccstream.cli.main import run_command

    run_command()


if __name__ == "__main__":
    main()
