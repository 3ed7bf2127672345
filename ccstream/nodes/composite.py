from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np

from ccstream.compositing.controls import FARTHEST, SCALES, BlendControls
from ccstream.compositing.spaces import space_for
from ccstream.core.errors import MediaError, UsageError
from ccstream.core.frame import Array, Frame, stamped
from ccstream.core.params import param
from ccstream.graph.node import Node
from ccstream.graph.pairing import Track
from ccstream.light.controls import Controls
from ccstream.light.meter import Meter
from ccstream.media.items import CUT_SHORT, LIVE, ORIGIN, STILL
from ccstream.media.orientation import upright

if TYPE_CHECKING:
    from ccstream.compositing.compositor import Compositor

_PATIENCE = 4  # live frames that may wait for their masks
_SLACK = 2  # pixels that a moving mask may jitter by


class Composite(Node):
    """Blend a foreground into a background that was lit differently.

    There is a result for each frame of the first input that is no still: the background, else
    the foreground, else the mask. Without a mask, the foreground's alpha or all of it is used.
    """

    inputs = {"background": Frame, "foreground": Frame, "mask": Frame}
    optional_inputs = ("mask",)
    outputs = {"out": Frame}

    class Params(BlendControls):
        keys: Annotated[
            list[tuple[float, float, float, float]] | None,
            param("Seconds, x, y and scale, between which it moves; in place of at and scale."),
        ] = None

        def __post_init__(self) -> None:
            super().__post_init__()
            if self.keys is None:
                return
            if self.at != (0, 0) or self.scale != 1:
                raise UsageError("keys take the place of at and scale; leave those out")
            seconds, x, y, scales = np.reshape(self.keys, (-1, 4)).T
            near = (np.abs([seconds, x, y]) <= FARTHEST).all() and (np.diff(seconds) > 0).all()
            if not (self.keys and near and ((SCALES[0] <= scales) & (scales <= SCALES[1])).all()):
                raise UsageError(
                    f"keys must be in order of time, with scales from {SCALES[0]} to {SCALES[1]:g}"
                )

    def reads(self) -> list[Path]:
        return [Path(self.params.profile)] if self.params.profile else []

    def open(self) -> None:
        space_for(self.params.space, self.params.profile)  # refuses a bad one before any output
        used = [port for port in self.inputs if port in self.connected]
        self._tracks: dict[str, Track[Frame]] = {port: Track(port) for port in used}
        self._still: dict[str, bool] = {}
        self._meters = Meter(Controls()), Meter(Controls())
        self._compositor: Compositor | None = None
        self._mask: tuple[Frame, Array] | None = None

    def process(self, item: Frame, port: str) -> None:
        if port not in self._tracks:  # as under the harness, which connects no optional input
            self._tracks[port] = Track(port)
        first = port not in self._still
        still = item.properties.get(STILL)
        self._still.setdefault(port, still is not None and still.file.number is None)
        if port == self._leader or not self._finished:
            self._tracks[port].add(upright(item), LIVE in item.properties, first)
        self._emit_ready()

    def flush(self) -> None:
        for port, track in self._tracks.items():
            track.ended = True
            if port not in self._still and not self.interrupted:
                raise MediaError(f"no frame arrived for the {port}; check its source")
        self._emit_ready()

    @property
    def _leader(self) -> str | None:
        if len(self._still) < len(self._tracks):
            return None
        return next((port for port in self._tracks if not self._still[port]), "background")

    @property
    def _finished(self) -> bool:
        leader = self._leader
        return bool(leader and self._tracks[leader].ended and not self._tracks[leader].frames)

    def input_ended(self, port: str) -> None:
        self._tracks[port].ended = True
        self._emit_ready()

    def wanted_inputs(self) -> Collection[str]:
        """Leaving the others in their queues holds back a source that is ahead."""
        leader = self._leader
        if leader is None:
            return [p for p, track in self._tracks.items() if p not in self._still or track.live]
        lead = self._tracks[leader]
        if not lead.frames:
            return [
                p for p, track in self._tracks.items() if track is lead or track.live or lead.ended
            ]
        seconds = lead.seconds(lead.frames[0])
        return [p for p, track in self._tracks.items() if track.live or not track.knows(seconds)]

    def _emit_ready(self) -> None:
        leader = self._leader
        if leader is None:
            return
        if all(self._still.values()) and len(self.params.keys or ()) > 1:
            raise UsageError("stills give one picture, so nothing can move; make one input a clip")
        lead = self._tracks[leader]
        others = {port: track for port, track in self._tracks.items() if track is not lead}
        while lead.frames:
            frames, seconds = {leader: lead.frames[0]}, lead.seconds(lead.frames[0])
            if not all(track.knows(seconds) for track in others.values()):
                return
            mask = others.get("mask")
            if mask:
                taken = frames[leader].captured if leader == "foreground" else None
                frames["mask"] = mask.at(seconds, taken)
                # A live mask is made from a live foreground, and comes a little after it.
                coming = lead.live and mask.live and not mask.ended and len(lead.frames) < _PATIENCE
                if coming and taken and frames["mask"].captured < taken:
                    return
            live_mask = mask is not None and mask.live
            for port in others.keys() - {"mask"}:
                frames[port] = others[port].at(
                    seconds, frames["mask"].captured if live_mask else None
                )
            self.emit(_timed_as(self._blended(frames, seconds), lead.frames.popleft()))
        if lead.ended:
            self.stop_upstream()

    def prepare_for(self, item: Frame) -> Frame:
        from ccstream.compositing.compositor import Compositor, Layer
        from ccstream.compositing.placing import Placement

        mask = np.zeros((item.height, item.width), np.uint8)
        mask[:8, :8] = 255
        Meter(Controls()).measure(item)
        return Compositor()(Layer(item, mask, Placement()), item, self.params)

    def _blended(self, frames: dict[str, Frame], seconds: float) -> Frame:
        from ccstream.compositing.compositor import Compositor, Layer
        from ccstream.compositing.placing import Placement
        from ccstream.compositing.relighting import relighting

        p, foreground, background = self.params, frames["foreground"], frames["background"]
        cut_out = "mask" not in frames and foreground.layout.has_alpha
        if self._compositor is None:
            moving = not self._still.get("mask", True)
            self._compositor = Compositor(_SLACK * (moving or bool(p.keys)))
        placement = Placement(p.at[0], p.at[1], p.scale)
        if p.keys:
            times, *columns = np.transpose(p.keys)
            placement = Placement(*(float(np.interp(seconds, times, x)) for x in columns))
        relight = None
        if p.keep:
            pairs = zip(self._meters, (foreground, background), strict=True)
            lit = [meter.push(stamped(frame, {}, time=seconds))[0] for meter, frame in pairs]
            relight = relighting(*(frame.properties["illuminant"] for frame in lit))
        layer = Layer(foreground, self._mask_for(frames), placement, relight, cut_out)
        return self._compositor(layer, background, p)

    def _mask_for(self, frames: dict[str, Frame]) -> Array:
        import cv2

        from ccstream.compositing.masks import alpha_of, mask_of_frame

        foreground = frames["foreground"]
        size = (foreground.width, foreground.height)
        given = frames.get("mask")
        if given is None and foreground.layout.has_alpha:
            return alpha_of(foreground)
        if given is None:
            return np.full(size[::-1], 255, np.uint8)
        if self._mask is None or self._mask[0] is not given or self._mask[1].shape[::-1] != size:
            self._mask = given, cv2.resize(mask_of_frame(given), size)
        return self._mask[1]


def _timed_as(result: Frame, lead: Frame) -> Frame:
    """The background's picture, with the timing and the sound of the input that leads."""
    if result.properties.get(ORIGIN) is lead.properties.get(ORIGIN) and result.time == lead.time:
        return result
    properties = {key: lead.properties[key] for key in (LIVE, CUT_SHORT) if key in lead.properties}
    if ORIGIN in result.properties and (theirs := lead.properties.get(ORIGIN)):
        properties[ORIGIN] = replace(
            result.properties[ORIGIN],
            programme=theirs.programme,
            time_base=theirs.time_base,
            rate=theirs.rate,
        )
    timing = {name: getattr(lead, name) for name in ("time", "duration", "sequence", "captured")}
    return replace(result, **timing, properties=properties)
