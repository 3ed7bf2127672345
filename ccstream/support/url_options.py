"""The options after the ? of an address, checked as a node's parameters are."""

from typing import Any, TypeVar
from urllib.parse import unquote

from ccstream.core.errors import UsageError, unknown
from ccstream.core.params import Params, build, describe

P = TypeVar("P", bound=Params)
_SWITCHES = {"": True, "1": True, "true": True, "0": False, "false": False}


def parse_query(query: str, kind: type[P]) -> P:
    values: dict[str, Any] = {}
    for part in filter(None, query.split("&")):
        name, _, text = map(unquote, part.partition("="))
        if name not in describe(kind):
            raise UsageError(unknown("option", name, describe(kind)))
        if name in values:
            raise UsageError(f"the option {name} is given twice; leave one out")
        wanted = describe(kind)[name].type
        number = wanted is int and text.isascii() and text.isdigit()
        values[name] = (
            _SWITCHES.get(text, text) if wanted is bool else int(text) if number else text
        )
    return build(kind, values)
