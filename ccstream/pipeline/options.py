"""Hand a command's options to the nodes that take them, and refuse those that nothing takes."""

from collections.abc import Collection, Mapping
from typing import Any

from ccstream.core.errors import UsageError
from ccstream.core.params import find_parameter
from ccstream.graph.node import Node

Options = Mapping[str, Any]  # by the flag's name with underscores; None where it was not given


def given(node: type[Node], options: Options) -> dict[str, Any]:
    """Return the options that were given and are parameters of `node`, with checked values."""
    return {
        name: find_parameter(node.Params, name).convert(value)
        for name, value in options.items()
        if value is not None and name in node.Params.__struct_fields__
    }


def refuse(names: Collection[str], needed: str) -> None:
    """Raise UsageError if there are any `names`: options that work only with what is `needed`."""
    if names:
        raise UsageError(f"--{min(names).replace('_', '-')} needs {needed}; leave it out")
