"""`ccstream run`, `check`, `nodes` and `examples`: working with graphs."""

import inspect
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from ccstream.cli.messages import printable, say
from ccstream.cli.options import stats_option
from ccstream.cli.running import execute
from ccstream.core.errors import GraphError
from ccstream.core.params import describe
from ccstream.graph.catalogue import find_node, node_paths
from ccstream.graph.model import Graph
from ccstream.graph.node import Node
from ccstream.graph.overrides import apply_setting
from ccstream.media.write.staging import check_replaceable, writing

_EXAMPLES = Path(__file__).parents[1] / "examples"
_file = click.argument("file", metavar="GRAPH.toml")
_settings = click.option(
    "--set", "settings", multiple=True, metavar="NODE.PARAM=VALUE", help="Override a parameter."
)


@click.command()
@_file
@_settings
@click.option("-y", "--overwrite", is_flag=True, help="Replace existing outputs.")
@stats_option
def run(file: str, settings: Sequence[str], overwrite: bool, stats: bool) -> int:
    """Run a graph file."""
    graph = _load(file, settings)
    for name in graph.names if overwrite else ():
        if "overwrite" in describe(graph.kind_of(name).Params):
            graph.set(name, overwrite=True)
    return execute(graph, stats=stats)


@click.command()
@_file
@_settings
def check(file: str, settings: Sequence[str]) -> None:
    """Validate a graph file, and print it as a Mermaid flowchart."""
    graph = _load(file, settings)
    graph.check()
    click.echo(graph.to_mermaid())


@click.command()
@click.argument("name", required=False)
def nodes(name: str | None) -> None:
    """Describe every node, or the one with this name or import path."""
    _allow_local_nodes()
    if name:
        click.echo(_description(name, find_node(name)))
        return
    for known in node_paths():
        try:
            click.echo(_description(known, find_node(known)) + "\n")
        except GraphError as error:  # one broken plug-in should not hide the rest
            say("warning", str(error))


@click.command()
@click.argument("folder", default="graphs", type=click.Path(path_type=Path))
@click.option("-y", "--overwrite", is_flag=True, help="Replace files that differ.")
def examples(folder: Path, overwrite: bool) -> None:
    """Copy the example graphs into FOLDER (default: graphs)."""
    texts = {folder / path.name: path.read_bytes() for path in sorted(_EXAMPLES.glob("*.toml"))}
    with writing(repr(str(folder))):
        folder.mkdir(parents=True, exist_ok=True)
        new = [x for x, text in texts.items() if not (x.is_file() and x.read_bytes() == text)]
        for path in new:
            check_replaceable(path, overwrite)
        for path in new:
            path.write_bytes(texts[path])
    for path in texts:
        click.echo(printable(str(path)))


def _load(file: str, settings: Sequence[str]) -> Graph:
    _allow_local_nodes()
    graph = Graph.load(file)
    for setting in settings:
        apply_setting(graph, setting)
    return graph


def _allow_local_nodes() -> None:
    sys.path.append(str(Path.cwd()))  # last, so that a stray file cannot stand in for a library


def _description(name: str, kind: type[Node]) -> str:
    lines = [
        name,
        *(f"  {line}".rstrip() for line in inspect.cleandoc(kind.__doc__ or "").splitlines()),
    ]
    for side, ports in (("inputs", kind.inputs), ("outputs", kind.outputs)):
        optional = kind.optional_inputs if side == "inputs" else ()
        listed = [
            f"{port} ({carried.__name__}{', optional' * (port in optional)})"
            for port, carried in ports.items()
        ]
        lines.append(f"  {side}: {', '.join(listed) or 'none'}")
    for parameter in describe(kind.Params).values():
        notes = [parameter.accepts, *["required"] * parameter.required, *["live"] * parameter.live]
        if not parameter.required and parameter.default is not None:
            notes.insert(1, f"default {json.dumps(parameter.default, default=str)}")
        lines.append(f"  {parameter.name}: {'; '.join(notes)}")
        lines += [f"      {parameter.help}"] * bool(parameter.help)
    return "\n".join(lines)
