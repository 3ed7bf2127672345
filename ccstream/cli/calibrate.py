"""`ccstream calibrate`: make a camera profile from whatever is at hand."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ccstream.cli.messages import printable, say
from ccstream.cli.options import numbers, option
from ccstream.cli.sampling import sample, saving
from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.media.locations import extension, plot_format
from ccstream.nodes.decode import Decode
from ccstream.nodes.encode import Encode
from ccstream.pipeline.options import given

if TYPE_CHECKING:
    from ccstream.calibration.results import Result

BASES = ("sensor", "data", "perfect", "three-two", "ignorance", "calibration", "tensor", "identity")
_TABLES = ("csv", "tsv", "txt", "dat", "tab", "prn")


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option(
    "-o",
    "--profile",
    metavar="FILE",
    default="camera.json",
    help="What to write; camera.json if not given.",
)
@click.option("--plot", metavar="FILE", help="Draw the result here, not in PROFILE.png.")
@click.option("--basis", type=click.Choice(BASES), help="How to sharpen; else whichever fits best.")
@click.option(
    "--corners",
    type=numbers,
    multiple=True,
    metavar="X,Y,…",
    help="The chart's four, going round: once, or once for each picture or clip.",
)
@click.option(
    "--white",
    type=numbers,
    metavar="R,G,B",
    help="Grey in daylight, if the curves are not to scale.",
)
@click.option("--differences", metavar="FILE", help="Pairs of colours to fit Chong's A to.")
@option(Decode, "transfer")
@option(Encode, "overwrite", "-y")
def calibrate(inputs: Sequence[str], profile: str, plot: str | None, **values: Any) -> int:
    """Make a camera profile, for --profile. This needs the calibrate extra.

    Each INPUT is a table of wavelength, red, green and blue sensitivity; or a picture or a clip
    of a ColorChecker, under two or more lights in all; or a table of pictures with the red,
    green and blue of each one's light, which may come with either of the others.
    """
    from ccstream.calibration.drawing import draw

    given(Decode, values)
    plot = f"{profile.removesuffix('.json')}.png" if plot is None else plot
    kind, outputs = plot_format(plot, repr(plot)), [profile, plot]
    read = {Path(name).resolve() for name in [*inputs, *filter(None, [values["differences"]])]}
    if len(read | {Path(name).resolve() for name in outputs}) < len(read) + 2:
        raise UsageError(
            f"{profile!r} and {plot!r} must differ from each other and the inputs; rename one"
        )
    with saving(outputs, bool(values["overwrite"])) as save:
        try:
            result = calibration(inputs, outputs, values)
        except _Stopped as stop:
            return stop.args[0]
        save(profile, result.profile.to_bytes())
        save(plot, draw(result, kind))
    click.echo(
        printable(f"{profile}: from {result.profile.made_from}; theta {result.profile.theta}")
    )
    click.echo("\n".join(result.lines))
    return 0


class _Stopped(BaseException):
    """Its argument is the exit code."""


def calibration(inputs: Sequence[str], outputs: Sequence[str], values: dict[str, Any]) -> "Result":
    import numpy as np

    from ccstream.calibration.differences_file import read_differences, with_metric
    from ccstream.calibration.from_pictures import from_pictures
    from ccstream.calibration.from_spectra import from_spectra

    curves, known, charts = _sorted(inputs, values.get("transfer"))
    needs = {"white": curves, "corners": charts, "basis": curves or charts}
    for flag in (flag for flag, used in needs.items() if values.get(flag) and not used):
        raise UsageError(f"--{flag} has no effect on these inputs; leave it out")
    if len(curves) + bool(charts) > 1:
        raise UsageError("give one table of sensitivities, or pictures of a chart, but not more")
    white = values.get("white")
    if white and not (len(white) == 3 and all(0 < max(white) < 20 * x < np.inf for x in white)):
        raise UsageError("--white takes red, green and blue, each above a twentieth of the largest")
    pairs = None
    if name := values.get("differences"):
        with _about(name):
            pairs = read_differences(Path(name))

    result = None
    if curves:
        result = from_spectra(curves[0], values.get("basis"), np.array(white) if white else None)
    elif charts:
        result = _from_charts(charts, outputs, values)
    if known:
        thumbnails = [thumbnail for some, _ in known for thumbnail in some]
        result = from_pictures(thumbnails, np.vstack([lights for _, lights in known]), result)
    assert result
    return with_metric(result, *pairs) if pairs else result


def _sorted(inputs: Sequence[str], transfer: str | None) -> tuple[list[Any], list[Any], list[str]]:
    """Into sensitivities, pictures with their lights, and the names of charts."""
    from ccstream.calibration import known_lights
    from ccstream.calibration.curves_file import sensors_from
    from ccstream.calibration.sheets import read_rows

    curves, known, charts = [], [], []
    for name in inputs:
        with _about(name):
            if extension(name) in ("xls", "xlsx", "ods", "json"):
                raise UsageError(
                    "that cannot be an input; save a table as CSV, and name the result with -o"
                )
            if extension(name) == "npz":
                known.append(known_lights.from_npz(Path(name), transfer))
            elif extension(name) not in _TABLES:
                charts.append(name)
            elif listed := known_lights.picture_rows(rows := read_rows(Path(name))):
                known.append(known_lights.from_table(listed, Path(name).parent, transfer))
            else:
                curves.append(sensors_from(rows))
    return curves, known, charts


def _from_charts(names: Sequence[str], outputs: Sequence[str], values: dict[str, Any]) -> "Result":
    from ccstream.calibration.from_chart import ChartSurvey
    from ccstream.shadows.chart import corners_for

    survey = ChartSurvey()
    for name, corners in zip(
        names, corners_for(values.get("corners") or None, len(names)), strict=True
    ):
        refusals: list[UsageError | None] = []

        def look(frame: Frame, corners: Any = corners, refusals: Any = refusals) -> None:
            try:
                survey.add(frame, corners)
                refusals.append(None)
            except UsageError as error:  # the chart may leave a clip, or its exposure may be late
                refusals.append(error)

        if code := sample(name, look, outputs, values.get("transfer")):
            raise _Stopped(code)
        failed = list(filter(None, refusals))
        if failed and len(failed) == len(refusals):
            raise UsageError(f"{name!r}: {failed[0]}")
        if failed:
            why = str(failed[0]).partition(";")[0]
            say("warning", f"{name!r}: {len(failed)} of {len(refusals)} frames are left out: {why}")
    return survey.result(values.get("basis"))


@contextmanager
def _about(name: str) -> Iterator[None]:
    try:
        yield
    except UsageError as error:
        raise UsageError(f"{name!r}: {error}") from None
