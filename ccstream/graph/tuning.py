"""Change the parameters of a node that is running."""

from collections.abc import Mapping
from typing import Any

import msgspec

from ccstream.core.errors import GraphError, UsageError
from ccstream.core.params import Params, build, describe, find_parameter
from ccstream.graph.live_node import as_live
from ccstream.graph.node import Node


def check_live(name: str, node: Node, values: Mapping[str, Any]) -> None:
    for key in values:
        if not find_parameter(node.Params, key).live:
            raise GraphError(f"{name}.{key} cannot change while the graph runs")


def with_values(node: Node, values: Mapping[str, Any]) -> Params:
    """The node's parameters with these changes, or a UsageError."""
    params = build(node.Params, msgspec.structs.asdict(node.params) | dict(values))
    as_live(node).validate_params(params)
    return params


def impose(node: Node, values: Mapping[str, Any]) -> list[str]:
    """Set `values`, and reset the live parameters that clash with them. Returns their names."""
    others = {
        p.name: p.default
        for p in describe(node.Params).values()
        if p.live and not p.required and p.name not in values
    }
    old = {key: getattr(node.params, key) for key in others}
    reset = {key: default for key, default in others.items() if old[key] != default}
    params = with_values(node, {**reset, **values})
    for key in list(reset):
        fewer = {other: default for other, default in reset.items() if other != key}
        try:
            params, reset = with_values(node, {**fewer, **values}), fewer
        except UsageError:
            continue
    node.params = params
    return list(reset)


def suggest(node: Node, values: Mapping[str, Any]) -> dict[str, UsageError]:
    """Set each of `values` that can be set. Returns why the others cannot."""
    refused = {}
    for key, value in values.items():
        try:
            node.params = with_values(node, {key: value})
        except UsageError as error:
            refused[key] = error
    return refused
