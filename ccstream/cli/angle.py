"""`ccstream angle`: find a camera's invariant angle, and save or draw it."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import click
import msgspec

from ccstream.cli.messages import say
from ccstream.cli.options import numbers, option
from ccstream.cli.sampling import sample, saving
from ccstream.core.errors import UsageError
from ccstream.core.profile import Profile, read_profile
from ccstream.media.locations import plot_format
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode

_STRAIGHT = 0.95  # of a chart's movement along one direction, below which the angle is doubtful


@click.command()
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option(
    "--method",
    type=click.Choice(["auto", "entropy", "chart"]),
    default="auto",
    help="Entropy with a prior (the default), entropy alone, or a chart under several lights.",
)
@click.option(
    "--corners",
    type=numbers,
    multiple=True,
    metavar="X,Y,…",
    help="The chart's four, clockwise from the top left: once, or once for each SOURCE.",
)
@click.option("--grid", type=numbers, metavar="W,H", help="The chart's patches; 6,4 if not given.")
@click.option("--profile", metavar="FILE", help="Save the angle in this camera profile.")
@click.option("--plot", metavar="FILE", help="Draw entropy against angle in this picture.")
@option(Decode, "transfer")
@option(Encode, "overwrite", "-y")
def angle(
    sources: Sequence[str],
    method: str,
    corners: Sequence[list[float]],
    grid: list[float] | None,
    profile: str | None,
    plot: str | None,
    transfer: str | None,
    overwrite: bool | None,
) -> int:
    """Print the angle that `ccstream shadows` needs, from pictures or clips of one camera."""
    from ccstream.shadows.angle import best_angle, usual_angle
    from ccstream.shadows.plot import draw_entropy
    from ccstream.shadows.survey import Survey

    survey = Survey(method, grid)
    charts = survey.corners_for(corners or None, len(sources))
    kind = "" if plot is None else plot_format(plot, repr(plot))
    outputs = [name for name in (profile, plot) if name is not None]
    with saving(outputs, bool(overwrite)) as save:
        for source, chart in zip(sources, charts, strict=True):
            if code := sample(source, partial(survey.add, corners=chart), outputs, transfer):
                return code

        theta, calibration = survey.theta(), survey.calibration()
        if calibration and calibration.straightness < _STRAIGHT:
            say(
                "warning",
                f"only {calibration.straightness:.0%} of the change lies along one direction; "
                "check the corners, and use daylight and filament lamps rather than tubes or LEDs",
            )
        if profile is not None:
            save(profile, _with_theta(profile, round(theta, 2)).to_bytes())
        if plot is not None:
            entropy, primaries = survey.entropy(), survey.primaries
            marks = {method: theta, "entropy": best_angle(entropy, primaries, 0)}
            save(plot, draw_entropy(entropy, marks | {"usual": usual_angle(primaries)}, kind))
    click.echo(f"{theta:.2f}")
    return 0


def _with_theta(path: str, theta: float) -> Profile:
    """The rest of a calibration that is being replaced is kept."""
    with suppress(UsageError):
        if Path(path).is_file():
            return msgspec.structs.replace(read_profile(path), theta=theta)
    return Profile(version=1, theta=theta)
