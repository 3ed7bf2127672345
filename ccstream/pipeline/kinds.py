"""What a kind of source or sink must say about itself. Plug-ins use these two classes too."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ccstream.graph.catalogue import NodeKind


@dataclass(frozen=True, kw_only=True)
class SourceKind:
    """A kind of source. Its node is given the location as the parameter `source`."""

    name: str
    spelling: str  # how a location is written, such as "camera:NUMBER"
    matches: Callable[[str], bool]  # whether a location is of this kind
    node: NodeKind  # its first output carries the frames
    live: bool = True  # True if its frames come in their own time, so that late ones are dropped


@dataclass(frozen=True, kw_only=True)
class SinkKind:
    """A kind of sink. Its node's first input takes the frames."""

    name: str
    spelling: str
    matches: Callable[[str], bool]
    node: NodeKind
    live: bool = True  # True if someone is watching, so that a file is played at its own speed
    # How many frames of a live source may wait for it. With None it takes only the newest, from
    # any source. A sink that is not live gets every frame of a file.
    backlog: int | None = None
    # The node's parameters for a location. By default the location is the parameter `sink`.
    parameters: Callable[[str], Mapping[str, Any]] = lambda location: {"sink": location}
