"""What the commands that measure a camera share: looking at pictures, and saving small files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ccstream.cli.running import execute
from ccstream.core.errors import without_node_names
from ccstream.core.frame import Frame
from ccstream.graph.model import Graph
from ccstream.graph.node import Node
from ccstream.media.items import STILL
from ccstream.media.orientation import upright
from ccstream.media.write.destination import Destination
from ccstream.media.write.staging import writing

_SAMPLE_SECONDS = 0.25  # between the frames of a clip that are used


def sample(
    source: str, look: Callable[[Frame], None], outputs: Sequence[str], transfer: str | None = None
) -> int:
    """Returns the exit code. `outputs` are refused if the source is among them."""

    class Sample(Node):
        inputs, outputs = {"in": Frame}, {}
        _due = float("-inf")

        def writes(self) -> list[Path]:
            return list(map(Path, outputs))

        def process(self, item: Frame, port: str) -> None:
            if item.time >= self._due or STILL in item.properties:
                self._due = float(item.time) + _SAMPLE_SECONDS
                look(upright(item))

    with without_node_names():
        graph = Graph().add("capture", source=source).add("decode", transfer=transfer)
        return execute(graph.add("sample", Sample).connect("capture", "decode", "sample"))


@contextmanager
def saving(names: Sequence[str], overwrite: bool) -> Iterator[Callable[[str, bytes], None]]:
    """Checks at once that each can be written, and gives a function that saves one."""
    with ExitStack() as stack:
        destinations = {}
        for name in names:
            with writing(repr(name)):
                destinations[name] = stack.enter_context(closing(Destination(name, overwrite)))

        def save(name: str, content: bytes) -> None:
            with writing(repr(name)):
                destinations[name].write(content)
                destinations[name].commit(True)

        yield save
