"""Make a node from a plain function."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from ccstream.core import params
from ccstream.core.errors import GraphError
from ccstream.graph.neighbourhood import neighbourhood_of
from ccstream.graph.node import Node


class FunctionNode(Node):
    """Calls `function` with each item, and sends on what it returns or yields."""

    function: Callable[..., Any]

    def process(self, item: Any, port: str) -> None:
        returned = self.function(item, **msgspec.structs.asdict(self.params))
        if returned is None and self._has_outgoing_edge():
            raise GraphError(
                f"{type(self).__name__} returned None; return the item to send on, "
                "or use yield to send only some items"
            )
        if returned is None:
            return
        for result in returned if isinstance(returned, Iterator) else [returned]:
            is_new_pixels = hasattr(item, "with_rgb") and hasattr(result, "__array_interface__")
            self.emit(item.with_rgb(result) if is_new_pixels else result)

    def _has_outgoing_edge(self) -> bool:
        around = neighbourhood_of(self)
        return any(edge.source == around.name for edge in around.edges)


def node_from_function(function: Callable[..., Any]) -> type[Node]:
    """The function's first argument is the item, and its others become the node's parameters."""
    name = getattr(function, "__name__", type(function).__name__)
    try:
        arguments = list(inspect.signature(function, eval_str=True).parameters.values())
    except NameError:  # an annotation names something that is imported only for type checkers
        found = inspect.signature(function).parameters.values()
        arguments = [argument.replace(annotation=Any) for argument in found]
    except ValueError:  # a built-in function without a signature
        arguments = []
    if not arguments or inspect.iscoroutinefunction(function):
        raise GraphError(
            f"{name} is not a subclass of ccstream.Node, or a plain function that takes an item"
        )
    annotations, defaults = {}, {}
    for argument in arguments[1:]:
        if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
            continue
        is_annotated = argument.annotation is not argument.empty
        annotations[argument.name] = argument.annotation if is_annotated else Any
        if argument.default is not argument.empty:
            defaults[argument.name] = _field_with_default(argument.default)
    make_params_class: Any = type(params.Params)
    fields = {"__annotations__": annotations, "__module__": __name__, **defaults}
    members = {
        "__doc__": function.__doc__,
        "function": staticmethod(function),
        "Params": make_params_class("Params", (params.Params,), fields),
    }
    return type(name, (FunctionNode,), members)


def _field_with_default(default: object) -> Any:
    """A factory, because msgspec refuses a list or a dictionary as a plain default."""
    return msgspec.field(default_factory=lambda: default)
