"""`ccstream cameras`: the devices, and their modes."""

from itertools import groupby

import click

from ccstream.cli.messages import printable, say


@click.command()
def cameras() -> None:
    """List the cameras and their modes. The one marked * is used unless you ask for another."""
    from ccstream.live.cameras import explain, list_cameras, missing_remedy, modes_of
    from ccstream.live.modes import choose_mode
    from ccstream.live.white_balance import is_automatic

    found = list_cameras()
    if not found:
        say("", f"no camera was found; {missing_remedy()}")
    for camera in found:
        click.echo(printable(f"{camera}  {camera.device}{', virtual' * camera.virtual}"))
        try:
            modes = modes_of(camera)
        except OSError as error:
            click.echo(printable(f"  {explain(camera, error.errno) or error.strerror}"))
            continue
        if (automatic := is_automatic(camera)) is not None:
            click.echo(f"  its own white balance is {'on' if automatic else 'off'}")
        if not modes:
            click.echo("  it lists no mode that FFmpeg reads")
            continue
        usual = choose_mode(str(camera), modes, None, None)
        for (format_name, (width, height)), alike in groupby(modes, lambda m: (m.format, m.size)):
            rates = " ".join(f"{float(m.rate):.4g}{'*' * (m == usual)}" for m in alike)
            click.echo(f"  {format_name:8} {f'{width}x{height}':>10}  {rates} fps")
