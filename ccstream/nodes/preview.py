from typing import TYPE_CHECKING, Annotated

from ccstream.core import params
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.neighbourhood import neighbourhood_of
from ccstream.graph.node import Node, log
from ccstream.preview.address import HOST, PORT

if TYPE_CHECKING:
    from ccstream.preview.server import Server


class Preview(Node):
    """Serve a page with before and after, the light, and controls; and /stream.mjpg.

    Its controls are the live parameters of every node. What they set is saved for the source,
    if that is a `live` node.
    """

    inputs = {"in": Frame, "before": Frame}
    optional_inputs = ("before",)
    outputs = {}

    class Params(params.Params):
        host: Annotated[str, param("The address to listen on; all but loopback need a token.")] = (
            HOST
        )
        port: Annotated[int, param("The port; 0 takes any that is free.", low=0, high=65535)] = PORT

    _server: "Server | None" = None

    def open(self) -> None:
        from ccstream.preview.panel import Panel
        from ccstream.preview.server import Server

        self._panel = Panel(neighbourhood_of(self))
        self._server = Server(self.params.host, self.params.port, self._panel)
        log.info(f"preview: {self._server.url}", extra={"verbatim": True})

    def process(self, item: Frame, port: str) -> None:
        assert self._server
        if port == "before":
            self._server.pictures.show_original(item)
            return
        self._server.pictures.show(item)
        if light := item.properties.get("illuminant"):
            self._server.history.add(light)

    def close(self) -> None:
        if self._server:
            self._server.close()
            self._panel.save()
