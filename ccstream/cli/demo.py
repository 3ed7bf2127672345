"""`ccstream demo`: the main job, on a generated scene."""

from pathlib import Path

import click

from ccstream.cli.messages import say
from ccstream.cli.options import option
from ccstream.cli.running import execute
from ccstream.core.errors import without_node_names
from ccstream.graph.model import Graph
from ccstream.media.write.staging import check_replaceable, writing
from ccstream.nodes.encode import Encode
from ccstream.pipeline.correction import correction_graph


@click.command()
@click.argument("folder", default="demo", type=click.Path(path_type=Path))
@option(Encode, "overwrite", "-y")
def demo(folder: Path, overwrite: bool | None) -> int:
    """Correct a generated scene, and leave a before/after video in FOLDER (default: demo)."""
    before, after, both = (folder / f"{name}.mp4" for name in ("before", "after", "before-after"))
    with writing(repr(str(folder))):
        folder.mkdir(parents=True, exist_ok=True)
        for path in (before, after, both):
            check_replaceable(path, bool(overwrite))

    filming = Graph().add("scene").add("encode", sink=before, overwrite=bool(overwrite))
    filming.connect("scene", "encode")
    job = correction_graph(
        str(before), [str(after)], {"overwrite": overwrite, "compare": str(both)}
    )

    for step, graph in (("Filming a room whose lamp changes", filming), ("Correcting it", job)):
        say("", step)
        with without_node_names():
            if code := execute(graph):
                return code
    say("", f"Play {both}")
    return 0
