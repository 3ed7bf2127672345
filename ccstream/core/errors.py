"""Errors whose message is one line that names the cause and the remedy."""

import difflib
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class Error(Exception):
    """Base of every error that ccstream raises on purpose."""


class UsageError(Error, ValueError):
    """The call was wrong: an argument, an option or an array."""


class GraphError(UsageError):
    """A graph, or its file, is not valid."""


class MediaError(Error):
    """A source could not be read, or a sink could not be written."""


class NodeError(Error):
    """A node raised `cause` while its graph ran."""

    def __init__(self, node: str, cause: BaseException) -> None:
        super().__init__(node, cause)
        self.node = node
        self.cause = cause

    def __str__(self) -> str:
        if isinstance(self.cause, Error):
            return f"node {self.node!r}: {self.cause}"
        return f"node {self.node!r} failed: {describe_unexpected(self.cause)}"


@contextmanager
def without_node_names() -> Iterator[None]:
    """For a user who wrote no graph, and so is not helped by the name of a node."""
    try:
        yield
    except (NodeError, GraphError) as error:
        if isinstance(error.__cause__, Error):
            raise error.__cause__ from error.__cause__.__cause__
        raise


def describe_unexpected(error: BaseException) -> str:
    """An exception's type, message and place, for where a traceback would be too much."""
    if described := getattr(error, "described_as", None):  # where it was raised, in another process
        return described
    places = traceback.extract_tb(error.__traceback__)
    place = f" ({places[-1].filename}, line {places[-1].lineno})" if places else ""
    return f"{type(error).__name__}: {error}{place}"


def unknown(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is no known `kind`, and offer the nearest valid name."""
    choices = sorted(valid)
    if not choices:
        return f"unknown {kind} {name!r}; there are none"
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    offer = f"; did you mean {nearest[0]!r}?" if nearest else ";"
    if len(choices) > 24:
        return f"unknown {kind} {name!r}{offer}".rstrip(";")
    return f"unknown {kind} {name!r}{offer} (choices: {', '.join(choices)})".replace("; (", " (")
