"""`ccstream angle`: find a camera's invariant angle, and save or draw it."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ccstream.cli.messages import say
from ccstream.cli.options import numbers, option
from ccstream.cli.running import execute, without_node_names
from ccstream.frame import Frame
from ccstream.graph.model import Graph
from ccstream.graph.node import Node
from ccstream.media.destination import Destination
from ccstream.media.items import STILL
from ccstream.media.locations import plot_format
from ccstream.media.orientation import upright
from ccstream.media.staging import writing
from ccstream.nodes.encode import Encode
from ccstream.profile import Profile

if TYPE_CHECKING:
    from ccstream.shadows.survey import Survey

_SAMPLE_SECONDS = 0.25  # between the frames of a clip that are used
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
@option(Encode, "overwrite", "-y")
def angle(
    sources: Sequence[str],
    method: str,
    corners: Sequence[list[float]],
    grid: list[float] | None,
    profile: str | None,
    plot: str | None,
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
    with ExitStack() as stack:
        destinations = {}
        for name in outputs:
            with writing(repr(name)):
                destinations[name] = stack.enter_context(
                    closing(Destination(name, bool(overwrite)))
                )
        for source, chart in zip(sources, charts, strict=True):
            with without_node_names():
                if code := execute(_reading(source, survey, chart, outputs)):
                    return code

        theta, calibration = survey.theta(), survey.calibration()
        if calibration and calibration.straightness < _STRAIGHT:
            say(
                "warning",
                f"only {calibration.straightness:.0%} of the change lies along one direction; "
                "check the corners, and use daylight and filament lamps rather than tubes or LEDs",
            )
        contents = {profile: Profile(round(theta, 2)).to_bytes()}
        if plot is not None:
            entropy, primaries = survey.entropy(), survey.primaries
            marks = {method: theta, "entropy": best_angle(entropy, primaries, 0)}
            contents[plot] = draw_entropy(entropy, marks | {"usual": usual_angle(primaries)}, kind)
        for name, destination in destinations.items():
            with writing(repr(name)):
                destination.write(contents[name])
                destination.commit(True)
    click.echo(f"{theta:.2f}")
    return 0


def _reading(
    source: str, survey: "Survey", corners: Sequence[float] | None, outputs: list[str]
) -> Graph:
    class Sample(Node):
        inputs, outputs = {"in": Frame}, {}
        _due = float("-inf")

        def writes(self) -> list[Path]:
            return list(map(Path, outputs))

        def process(self, item: Frame, port: str) -> None:
            if item.time >= self._due or STILL in item.properties:
                self._due = float(item.time) + _SAMPLE_SECONDS
                survey.add(upright(item), corners)

    graph = Graph().add("capture", source=source).add("decode").add("sample", Sample)
    return graph.connect("capture", "decode", "sample")
