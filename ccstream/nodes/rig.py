from collections import defaultdict, deque
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from ccstream.colour.bases import Basis
from ccstream.colour.transfer import Floats
from ccstream.core import params
from ccstream.core.errors import GraphError, UsageError, unknown
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.light.illuminant import Illuminant
from ccstream.media.items import CAMERA, LIVE

if TYPE_CHECKING:
    pass

_PORTS = "abcdefgh"
_TOGETHER = 0.002  # seconds within which frames count as taken at once
_MOST_WAITING = 16  # frames of one camera, while another is silent


class Rig(Node):
    """Give several cameras one light, or make them look like one of them. It goes after `estimate`.

    Each camera has an input and the output of the same name; a bag's topics all come by one.
    A camera whose frames have no estimate just takes the others'.
    """

    inputs = dict.fromkeys(_PORTS, Frame)
    optional_inputs = tuple(_PORTS)
    outputs = dict.fromkeys(_PORTS, Frame)

    class Params(params.Params):
        mode: Annotated[
            Literal["share", "match"],
            param("share suits cameras that are alike; match, unlike ones whose views overlap."),
        ] = "share"
        reference: Annotated[
            str | None, param("The input or the topic that leads; else share pools them all.")
        ] = None

        def __post_init__(self) -> None:
            if self.mode == "match" and self.reference is None:
                raise UsageError("match needs a reference; name its input or its topic")

    def open(self) -> None:
        from ccstream.light.matching import Difference

        self._waiting: dict[tuple[str, object], deque[Frame]] = {}  # by input and camera
        self._ended_ports: set[str] = set()
        self._latest: dict[tuple[str, object], Frame] = {}  # of the cameras with an estimate
        self._differences: defaultdict[object, Difference] = defaultdict(Difference)
        self._unmatched: set[object] = set()
        self._began = False

    def process(self, item: Frame, port: str) -> None:
        self._waiting.setdefault((port, item.properties.get(CAMERA)), deque()).append(item)
        while self._is_ready() or (LIVE in item.properties and any(self._waiting.values())):
            self._release()

    def flush(self) -> None:
        while any(self._waiting.values()):
            self._release()

    def wanted_inputs(self) -> list[str]:
        silent = set(self.connected) - {port for (port, _), x in self._waiting.items() if x}
        live = any(LIVE in frame.properties for frame in self._latest.values())
        return list(self.inputs if live else silent - self._ended_ports)

    def input_ended(self, port: str) -> None:
        self._ended_ports.add(port)
        while self._is_ready():
            self._release()

    def _is_ready(self) -> bool:
        """Whether no frame that is still to come could be earlier than those at hand."""
        queues = self._waiting
        if max(map(len, queues.values()), default=0) >= _MOST_WAITING:
            return True
        if not self._began and any(camera for _, camera in queues):  # more topics may show up
            return False
        heard = {port for port, _ in queues} | self._ended_ports
        full = all(x or port in self._ended_ports for (port, _), x in queues.items())
        return full and heard >= set(self.connected) and any(queues.values())

    def _release(self) -> None:
        self._began = True
        earliest = min(frames[0].time for frames in self._waiting.values() if frames)
        due = {
            key: frames.popleft()
            for key, frames in sorted(self._waiting.items(), key=lambda pair: str(pair[0]))
            if frames and frames[0].time - earliest <= _TOGETHER
        }
        self._latest |= {k: x for k, x in due.items() if "illuminant" in x.properties}
        for key, frame in due.items():
            light = self._light_for(key, frame)
            self.emit(frame.with_properties(illuminant=light), key[0])

    def _leaders(self) -> list[Frame]:
        name = self.params.reference
        if name is None or name in self.connected:
            return [frame for (port, _), frame in self._latest.items() if name in (None, port)]
        topics = {str(camera).lstrip("/") for _, camera in self._waiting if camera}
        if name.lstrip("/") not in topics and not any(
            LIVE in x.properties for x in self._latest.values()
        ):
            raise GraphError(
                unknown("reference", name, {f"/{x}" for x in topics} or self.connected)
            )
        return [x for (_, c), x in self._latest.items() if str(c).lstrip("/") == name.lstrip("/")]

    def _light_for(self, key: tuple[str, object], frame: Frame) -> Illuminant:
        primaries, leaders = frame.tags.primaries, self._leaders()
        own = frame.properties.get("illuminant") or Illuminant.from_colours(
            np.ones(3), 0, primaries
        )
        if not leaders:  # they have yet to start
            return own
        lights = [leader.properties["illuminant"] for leader in leaders]
        basis, weights = lights[0].basis, [light.confidence + 1e-3 for light in lights]
        chroma = np.average([light.chroma(basis).mean((0, 1)) for light in lights], 0, weights)
        if self.params.mode == "match" and frame is not leaders[0]:
            if (difference := self._difference(key, frame, leaders[0], basis)) is None:
                return own
            chroma = chroma + difference
        field = Illuminant.from_chroma(chroma.round(3), 1, primaries, basis).field
        confidence = max(light.confidence for light in lights)
        plain: dict[str, Any] = {
            "primaries": primaries,
            "removal": "balance",
            "level": None,
            "matrix": own.matrix,
        }
        return replace(lights[0], field=field, confidence=confidence, **plain)

    def _difference(
        self, key: tuple[str, object], frame: Frame, leader: Frame, basis: Basis
    ) -> Floats | None:
        difference = self._differences[key]
        difference.update(frame, leader, basis)
        if difference.chroma is None and key not in self._unmatched:
            self._unmatched.add(key)
            self.warn(
                f"{key[1] or key[0]} shows nothing that {self.params.reference} shows too, and is "
                "corrected on its own until it does; for views that do not overlap, use share"
            )
        return difference.chroma
