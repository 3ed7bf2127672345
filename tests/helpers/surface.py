"""List the public surface, a line for each thing that a user's program may rely on.

Run this file at a release to store that release's list.
"""

import inspect

import click

import ccstream
from ccstream.cli.main import ccstream as commands
from ccstream.graph.catalogue import BUILT_IN, find_node


def public_surface():
    return {*_python_names(), *_flags(), *_nodes()}


def _python_names():
    for name in ccstream.__all__:
        thing = getattr(ccstream, name)
        found = {name: thing}
        if inspect.isclass(thing) and not issubclass(thing, BaseException):
            public = [member for member in dir(thing) if not member.startswith("_")]
            found |= {f"{name}.{member}": getattr(thing, member) for member in public}
        for label, member in found.items():
            yield label
            if inspect.isfunction(member) or label in ("Corrector", "Harness", "Writer"):
                for place, argument in enumerate(inspect.signature(member).parameters.values()):
                    if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                        yield f"{label} argument {place} {argument.name}"
                    elif argument.kind is argument.KEYWORD_ONLY:
                        yield f"{label} keyword {argument.name}"


def _flags():
    context = click.Context(commands)
    for name in commands.list_commands(context):
        yield f"command {name}"
        for parameter in commands.get_command(context, name).params:
            yield from (f"command {name} {flag}" for flag in parameter.opts if flag[0] == "-")


def _nodes():
    for name in BUILT_IN:
        node = find_node(name)
        yield from (f"node {name} input {port}" for port in node.inputs)
        yield from (f"node {name} output {port}" for port in node.outputs)
        yield from (f"node {name} parameter {key}" for key in node.Params.__struct_fields__)


if __name__ == "__main__":
    print(*sorted(public_surface()), sep="\n")
