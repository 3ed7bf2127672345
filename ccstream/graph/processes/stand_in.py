"""A node of another process, as its neighbours see it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from ccstream.core import params
from ccstream.graph.live_node import LiveNode, as_live
from ccstream.graph.node import Node


class StandIn(LiveNode):
    """`ask` takes the name of a method and its arguments, or those of `answer`."""

    def __init__(
        self,
        ask: Callable[..., Any],
        inputs: Mapping[str, type],
        outputs: Mapping[str, type],
        params_type: type[params.Params],
    ) -> None:
        self._ask = ask
        vars(self).update(inputs=inputs, outputs=outputs, Params=params_type)

    @property
    def params(self) -> Any:
        return self._ask("get", "params")

    @params.setter
    def params(self, value: Any) -> None:
        self._ask("set", "params", value)

    @property
    def identity(self) -> str | None:
        return self._ask("get", "identity")

    @property
    def title(self) -> str:
        return self._ask("get", "title") or ""

    def expect(self, item: Any) -> None:
        self._ask("expect", item)

    def prepare_for(self, item: Any) -> Any:
        return self._ask("prepare_for", item)

    def validate_params(self, params: Any) -> None:
        self._ask("validate_params", params)

    def inactive_params(self) -> Collection[str]:
        return self._ask("inactive_params")

    def explicit_params(self) -> Collection[str]:
        return self._ask("explicit_params")

    def learned_params(self) -> dict[str, Any]:
        return self._ask("learned_params")

    def status_message(self) -> str:
        return self._ask("status_message")


def answer(node: Node, question: str, *arguments: Any) -> Any:
    if question == "get":
        return getattr(node, arguments[0], None)
    if question == "set":
        return setattr(node, *arguments)
    return getattr(node if hasattr(Node, question) else as_live(node), question)(*arguments)
