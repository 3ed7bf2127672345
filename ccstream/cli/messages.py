"""Lines for the user. They go to standard error, since standard output may carry video."""

import logging
import sys


def say(level: str, message: str) -> None:
    """Print one line. Control characters, as from file names and tags, are shown as escapes."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in message)
    print(f"{level}: {text}" if level else text, file=sys.stderr, flush=True)


class MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.levelname.lower(), record.getMessage())
