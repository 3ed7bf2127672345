from ccstream.errors import GraphError
from ccstream.frame import Frame
from ccstream.graph.node import Node
from ccstream.light.illuminant import Illuminant
from ccstream.light.removal import remove_light


class Balance(Node):
    """Remove the light in the property `illuminant` from each frame."""

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    def process(self, item: Frame, port: str) -> None:
        self.emit(remove_light(item, light_of_frame(item)))


def light_of_frame(frame: Frame) -> Illuminant:
    if "illuminant" not in frame.properties:
        raise GraphError("its frames carry no illuminant; put an estimate node before it")
    return frame.properties["illuminant"]
