"""The graph as the page sees it: its figures, and controls made from its live parameters."""

import typing
from typing import Any

from ccstream.core.errors import UsageError, unknown
from ccstream.core.params import Parameter, describe
from ccstream.graph.live_node import as_live
from ccstream.graph.neighbourhood import Neighbourhood
from ccstream.graph.node import Node, log
from ccstream.graph.tuning import check_live, impose
from ccstream.preview.settings import Settings, SettingsError, Values
from ccstream.support.redaction import redact

_PRESS = "rebalance"  # a counter, of which only the changes mean anything


class Panel:
    def __init__(self, around: Neighbourhood) -> None:
        self._around, self._source = around, around.source()
        self._unsaved: Values = {}
        self._learned: Values = {}  # as last saved, for the nodes that have been steered
        self._save_error = ""

    def controls(self) -> list[dict[str, Any]]:
        return [
            {"node": name, "kind": kind, "value": _shown(getattr(node.params, p.name))}
            | {key: getattr(p, key) for key in _DESCRIBED}
            | {"default": None if p.required else _shown(p.default)}
            for name, node in self._around.nodes.items()
            for p in describe(node.Params).values()
            if p.live and p.name not in as_live(node).inactive_params() and (kind := _kind(p))
        ]

    def state(self) -> dict[str, Any]:
        nodes = self._around.nodes
        return {
            "title": redact(getattr(nodes[self._source.name], "title", "")).strip("'"),
            "trouble": redact(next(filter(None, (n.status_message() for n in nodes.values())), "")),
            "away": bool(nodes[self._source.name].status_message()),
            "unsaved": self._save_error,
            "controls": self.controls(),
            "nodes": [
                {
                    "name": name,
                    "frames": stats.received or stats.emitted,
                    "latency": stats.latency,
                    "dropped": stats.dropped,
                }
                for name, stats in self._around.stats().items()
            ],
        }

    def change(self, name: str, values: dict[str, Any]) -> list[str]:
        """Returns the parameters that had to be reset to make way."""
        if name not in self._around.nodes:
            raise UsageError(unknown("node", name, self._around.nodes))
        node = self._around.nodes[name]
        check_live(name, node, values)
        reset = impose(node, values)
        changed = {key: _unless_default(node, key) for key in (*values, *reset) if key != _PRESS}
        self._unsaved.setdefault(name, {}).update(changed)
        self._learned.setdefault(name, {})
        self.save()
        return reset

    def save(self) -> None:
        """Call it again a moment after a change, by when a lock has found its light."""
        for name, saved in self._learned.items():
            learned = as_live(self._around.nodes[name]).learned_params()
            if learned != saved:
                self._learned[name] = learned
                self._unsaved.setdefault(name, {}).update(learned)
        identity = getattr(self._around.nodes[self._source.name], "identity", None)
        if not (identity and self._unsaved):
            return
        try:
            Settings(identity).update(self._unsaved)
            self._unsaved, self._save_error = {}, ""
        except SettingsError as error:
            if not self._save_error:
                log.warning(str(error))
            self._save_error = str(error)


_DESCRIBED = ("name", "help", "unit", "low", "high", "choices", "optional")


def _kind(parameter: Parameter) -> str | None:
    """Which control suits it, if any does."""
    if parameter.choices:
        return "choice"
    if parameter.name == _PRESS and parameter.type is int:
        return "press"
    if typing.get_origin(parameter.type) is tuple:
        return "box" if typing.get_args(parameter.type) == (float,) * 4 else None
    return {bool: "switch", int: "whole", float: "number", str: "text"}.get(parameter.type)


def _shown(value: Any) -> Any:
    return redact(value) if isinstance(value, str) else value


def _unless_default(node: Node, key: str) -> Any:
    value = getattr(node.params, key)
    return None if value == describe(node.Params)[key].default else value
