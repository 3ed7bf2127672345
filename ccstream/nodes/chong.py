from dataclasses import replace
from typing import Annotated

import numpy as np

from ccstream.colour.chong import from_chong, to_chong
from ccstream.colour.transfer import TRANSFERS
from ccstream.core import params
from ccstream.core.errors import GraphError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.node import Node

_CURVE = "chong_curve"  # a property: the transfer curve to go back to


class Chong(Node):
    """Turn frames into the three unscaled floats of Chong's space, or back."""

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    class Params(params.Params):
        inverse: Annotated[bool, param("Go back to a picture.")] = False

    def process(self, item: Frame, port: str) -> None:
        tags = item.tags
        if not self.params.inverse:
            values = to_chong(TRANSFERS[tags.transfer].decode(item.to_rgb()), tags.primaries)
            unscaled = replace(item, tags=replace(tags, transfer="linear")).with_rgb(values)
            self.emit(unscaled.with_properties(**{_CURVE: tags.transfer}))
            return
        if item.layout.depth != 32 or item.layout.family != "rgb":
            raise GraphError("its frames are not floats; put a chong node before it")
        light = from_chong(np.dstack([item.channel(name) for name in "rgb"]), tags.primaries)
        transfer = item.properties.get(_CURVE, "srgb")
        coded = np.minimum(TRANSFERS[transfer].encode(np.maximum(light, 0)), 1)
        self.emit(replace(item, tags=replace(tags, transfer=transfer)).with_rgb(coded))
