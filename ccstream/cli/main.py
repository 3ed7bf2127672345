"""The `ccstream` command, and its exit codes."""

import atexit
import gc
import logging
import os
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

import click

from ccstream import __version__
from ccstream.cli.messages import MessageHandler, say
from ccstream.core.errors import Error, NodeError, UsageError, describe_unexpected
from ccstream.support.redaction import redact

FAILURE, WRONG_CALL = 1, 2
# Each command's module, in the order of the help.
_COMMANDS = {
    **{x: x for x in ("correct", "batch", "shadows", "angle", "composite", "segment", "calibrate")},
    **{"demo": "demo", **dict.fromkeys(("run", "check", "nodes", "examples"), "graphs")},
    **{x: x for x in ("keys", "cameras", "doctor")},
}


class _Commands(click.Group):
    """Imports only the command that is called, since a short run is mostly imports."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for name in [cmd_name] if cmd_name in _COMMANDS else _COMMANDS:  # all, to suggest one
            self.add_command(getattr(import_module(f"ccstream.cli.{_COMMANDS[name]}"), name))
        return super().get_command(ctx, cmd_name)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="ccstream")
def ccstream() -> None:
    """Make colour in video independent of the light.

    Set CCSTREAM_DEBUG=1 to see the traceback of an error.
    """


def run_command() -> NoReturn:
    logging.getLogger("ccstream").addHandler(MessageHandler())
    logging.getLogger("ccstream").setLevel(logging.INFO)
    # Libraries' own remarks would break the rule of one line for each problem.
    logging.getLogger().addHandler(logging.NullHandler())
    # Importing numba makes so many objects that collecting among them, on the way in and on
    # the way out, is a fifth of a short run. Frames are freed by their reference counts.
    gc.set_threshold(50_000)
    code = _exit_code()
    if threading.active_count() > 1:
        # A thread that was abandoned inside FFmpeg calls back into Python, and crashes the
        # process if the interpreter is by then being taken apart.
        atexit._run_exitfuncs()
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError, AttributeError):  # it is closed, or never was open
                stream.flush()
        os._exit(code)
    gc.freeze()
    sys.exit(code)


def _exit_code() -> int:
    try:
        return ccstream.main(prog_name="ccstream", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_CALL
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "ccstream"
        say("error", f"{error.format_message()} See '{command} --help'.")
        return WRONG_CALL
    except Exception as error:
        if os.environ.get("CCSTREAM_DEBUG"):
            print(redact(traceback.format_exc()), end="", file=sys.stderr)
        say("error", str(error) if isinstance(error, Error) else describe_unexpected(error))
        cause = error.cause if isinstance(error, NodeError) else error
        return WRONG_CALL if isinstance(cause, UsageError) else FAILURE
