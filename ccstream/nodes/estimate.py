import heapq
import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from ccstream.core.errors import UsageError
from ccstream.core.frame import Frame
from ccstream.core.params import param
from ccstream.graph.live_node import LiveNode
from ccstream.light.controls import Controls
from ccstream.light.meter import HeldLight, Meter, areas_on
from ccstream.media.items import CAMERA
from ccstream.media.orientation import turn_of


class Estimate(LiveNode):
    """Find the light and track it over time. Frames gain the properties `illuminant` and `cut`.

    Each value of the property `camera` is tracked on its own.
    """

    inputs = {"in": Frame}
    outputs = {"out": Frame}

    class Params(Controls):
        lookahead: Annotated[
            float,
            param(
                "Delay frames by this much; 0.5 makes each shot right from its first frame.",
                unit="seconds",
                low=0,
                high=2,
            ),
        ] = 0.0
        rebalance: Annotated[
            int,
            param(
                "Change this number to find the light afresh, without caution, even if locked.",
                live=True,
            ),
        ] = 0
        held: Annotated[
            tuple[float, float, float] | None,
            param("The light that `lock` keeps at first, as linear RGB; else the first found."),
        ] = None
        held_tone_curve: Annotated[
            float, param("The tone curve that goes with `held`.", low=0, high=1)
        ] = 0.0

        def __post_init__(self) -> None:
            super().__post_init__()
            if self.held and not (all(map(math.isfinite, self.held)) and self.held[1] > 0):
                raise UsageError(
                    f"held must be the red, green and blue of a light, not {self.held}"
                )

    _seen: Frame | None = None
    _confidence = 1.0

    def __init__(self, **values: Any) -> None:
        super().__init__(**values)
        self._meters: dict[object, Meter] = {}  # by camera
        self._presses = self.params.rebalance

    def reads(self) -> list[Path]:
        return [Path(self.params.profile)] if self.params.profile else []

    def open(self) -> None:
        Meter(self.params)  # which refuses a bad profile before any output is made

    def inactive_params(self) -> list[str]:
        return [] if self.params.profile else ["keep_colours"]

    def process(self, item: Frame, port: str) -> None:
        params, self._seen, camera = self.params, item, item.properties.get(CAMERA)
        if camera not in self._meters:  # only now, since saved settings arrive after `open`
            self._meters = self._meters | {camera: Meter(params, self._held_light())}
        meter = self._meters[camera]
        meter.controls = params
        if params.rebalance != self._presses:
            self._presses = params.rebalance
            self._emit_from_all(Meter.rebalance)
        self._emit_all(meter.push(item, turn_of(item), params.lookahead))

    def flush(self) -> None:
        self._emit_from_all(Meter.flush)

    def expect(self, item: Frame) -> None:
        self._seen = item

    def prepare_for(self, item: Frame) -> Frame:
        if self.params.method == "none":  # so no kernel is needed, which would take a second
            return item
        return item.with_properties(illuminant=Meter(self.params).measure(item, turn_of(item)))

    def validate_params(self, params: Any) -> None:
        if self._seen and (params.grey or params.region or params.ignore):
            areas_on(self._seen, params, turn_of(self._seen))

    def explicit_params(self) -> set[str]:
        """A flag about how to find the light would do nothing under a saved way or a saved lock."""
        finding = {"method", "kelvin", "mired", "tint", "grey"}
        said = self._given & {*finding, "caution", "region", "ignore", "independent"}
        return {*self._given, *(("lock", "held", "held_tone_curve", *finding) if said else ())}

    def status_message(self) -> str:
        unreadable = self.params.grey and self._confidence < 0.1
        return "the grey area is clipped or black; choose a mid-toned one" if unreadable else ""

    def learned_params(self) -> dict[str, Any]:
        meter = next(iter(self._meters.values()), None)
        held = meter.locked_light() if meter else self._held_light()
        if held is None or self.status_message():
            return {"held": None, "held_tone_curve": None}
        return {"held": held.rgb, "held_tone_curve": held.tone_curve or None}

    def _held_light(self) -> HeldLight | None:
        rgb = self.params.held
        return HeldLight(rgb, self.params.held_tone_curve) if rgb else None

    def _emit_from_all(self, release: Callable[[Meter], list[Frame]]) -> None:
        self._emit_all(
            list(heapq.merge(*map(release, self._meters.values()), key=lambda x: x.time))
        )

    def _emit_all(self, frames: list[Frame]) -> None:
        for frame in frames:
            self._confidence = frame.properties["illuminant"].confidence
            self.emit(frame)
