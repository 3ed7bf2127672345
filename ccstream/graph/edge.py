"""What joins one node's output to another's input."""

from dataclasses import dataclass

from ccstream.core.errors import GraphError, unknown

POLICIES = ("block", "latest")
DEFAULT_CAPACITY = 4  # enough to ride out a slow frame; each place may hold a whole picture
MAX_CAPACITY = 1024


@dataclass(frozen=True)
class Edge:
    source: str
    output: str
    target: str
    input: str
    # "block" makes the sender wait, and never drops. "latest" keeps only the newest items.
    policy: str = "block"
    capacity: int = DEFAULT_CAPACITY

    def __post_init__(self) -> None:
        if self.policy not in POLICIES:
            raise GraphError(unknown("policy", self.policy, POLICIES))
        if type(self.capacity) is not int or not 1 <= self.capacity <= MAX_CAPACITY:
            raise GraphError(f"capacity must be 1 to {MAX_CAPACITY}, not {self.capacity!r}")
