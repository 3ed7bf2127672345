"""A node of another process, as its neighbours see it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from ccstream import params
from ccstream.graph.node import Node


class StandIn(Node):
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

    def _expect(self, item: Any) -> None:
        self._ask("_expect", item)

    def _warm(self, item: Any) -> Any:
        return self._ask("_warm", item)

    def _vet(self, params: Any) -> None:
        self._ask("_vet", params)

    def _inert(self) -> Collection[str]:
        return self._ask("_inert")

    def _insisted(self) -> Collection[str]:
        return self._ask("_insisted")

    def _learned(self) -> dict[str, Any]:
        return self._ask("_learned")

    def _trouble(self) -> str:
        return self._ask("_trouble")


def answer(node: Node, question: str, *arguments: Any) -> Any:
    if question == "get":
        return getattr(node, arguments[0], None)
    if question == "set":
        return setattr(node, *arguments)
    return getattr(node, question)(*arguments)
