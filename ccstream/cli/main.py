"""The `ccstream` command, and its exit codes."""

import gc
import logging
import os
import sys
import traceback
from typing import NoReturn

import click

from ccstream import __version__
from ccstream.cli.angle import angle
from ccstream.cli.batch import batch
from ccstream.cli.calibrate import calibrate
from ccstream.cli.cameras import cameras
from ccstream.cli.composite import composite
from ccstream.cli.correct import correct
from ccstream.cli.demo import demo
from ccstream.cli.doctor import doctor
from ccstream.cli.graphs import check, nodes, run
from ccstream.cli.keys import keys
from ccstream.cli.messages import MessageHandler, say
from ccstream.cli.segment import segment
from ccstream.cli.shadows import shadows
from ccstream.errors import Error, NodeError, UsageError, describe_unexpected
from ccstream.redaction import redact

FAILURE, WRONG_CALL = 1, 2


@click.group(
    commands=[
        correct,
        batch,
        shadows,
        angle,
        composite,
        segment,
        calibrate,
        demo,
        run,
        check,
        nodes,
        keys,
        cameras,
        doctor,
    ],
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
