"""Lines for the user. They go to standard error, since standard output may carry video."""

import logging
import sys

from ccstream.support.redaction import redact


def printable(text: str) -> str:
    """Control characters, as from file names and tags, are shown as escapes."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def say(level: str, message: str, verbatim: bool = False) -> None:
    """Print one line, without the secrets of any URL in it unless it is `verbatim`."""
    text = printable(message if verbatim else redact(message))
    sys.stderr.write(f"{level}: {text}\n" if level else f"{text}\n")  # whole, among threads
    sys.stderr.flush()


class MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = record.levelname.lower() if record.levelno > logging.INFO else ""
        say(level, record.getMessage(), getattr(record, "verbatim", False))
