"""From frames and the user's controls to each frame's Illuminant."""

import logging
from dataclasses import replace

import numpy as np

from ccstream.colour.bases import Basis
from ccstream.colour.kelvin import NEUTRAL_KELVIN, NEUTRAL_TINT, light_of
from ccstream.colour.primaries import rgb_to_rgb
from ccstream.colour.transfer import Floats
from ccstream.frame import Frame
from ccstream.light.controls import Controls
from ccstream.light.illuminant import Illuminant
from ccstream.light.lookahead import Held, Lookahead
from ccstream.light.methods import PAPER_METHODS, Estimator, make_estimator
from ccstream.light.regions import area_masks
from ccstream.light.stillness import Stillness
from ccstream.light.thumbnail import Thumbnail, make_thumbnail, sample_positions
from ccstream.light.tracker import Reading, Tracker
from ccstream.profile import Profile, read_profile
from ccstream.turn import UPRIGHT, Turn

log = logging.getLogger("ccstream")


class Meter:
    """Its results are frames with the properties `illuminant` and `cut`."""

    def __init__(self, controls: Controls, held: tuple[float, ...] | None = None) -> None:
        """`held` is the light for a lock to keep, in place of the first that is found."""
        self._held = held
        self._profile_path: str | None = None
        self._estimators: dict[str, Estimator] = {}  # by method; some remember earlier frames
        self._profile: Profile | None = None
        self.controls = controls
        self._tracker: Tracker | None = None
        self._tracking: object = None  # what that tracker was made for
        self._tracked_basis: Basis = "sharp"
        self._lookahead, self._stillness = Lookahead(), Stillness()
        self._last: Thumbnail | None = None  # of the last frame that was tracked
        self._locked: Reading | None = None
        self._shot: int | None = None
        self._warned = False

    @property
    def controls(self) -> Controls:
        """They may be replaced between frames."""
        return self._controls

    @controls.setter
    def controls(self, controls: Controls) -> None:
        if controls.profile != self._profile_path:
            self._profile = None if controls.profile is None else read_profile(controls.profile)
            self._profile_path, self._estimators = controls.profile, {}
        self._controls = controls

    def measure(self, frame: Frame, turn: Turn = UPRIGHT) -> Illuminant:
        """The light of this frame alone."""
        fixed = self._fixed(frame)
        return self._finished(fixed or self._estimate(self._thumbnail(frame, turn)), frame)

    def push(self, frame: Frame, turn: Turn = UPRIGHT, lookahead: float = 0.0) -> list[Frame]:
        """The frames that are ready: this one, unless `lookahead` seconds are held back."""
        c = self.controls
        tracking = (
            c.method,
            c.grey,
            c.region,
            c.ignore,
            self._basis(frame),
            frame.tags.primaries,
            c.profile,
        )
        alone = c.independent or self._fixed(frame) is not None
        ready = self.rebalance() if alone or tracking != self._tracking else []
        if alone:
            return [*ready, frame.with_properties(illuminant=self.measure(frame, turn), cut=False)]
        if self._tracker is None:
            self._tracking, self._tracked_basis = tracking, self._basis(frame)
            self._tracker = Tracker(self._estimate, self._tracked_basis)
            if self._held and c.lock:
                light = Illuminant(np.reshape(self._held, (1, 1, 3)), 1.0, frame.tags.primaries)
                self._locked = Reading.of(light, self._tracked_basis)
            self._held = None
        calm = self._tracker.calm_reading()
        if self._stillness.is_as_before(frame, may_be=calm is not None) and self._last:
            held = Held(frame, self._last, self._tracker.clock_at(float(frame.time)), calm)
            return ready + self._release(self._lookahead.push(held, None, lookahead))
        self._last = thumbnail = self._thumbnail(frame, turn)
        reading = self._tracker.update(thumbnail, float(frame.time))
        held = Held(frame, thumbnail, self._tracker.clock, reading)
        return ready + self._release(
            self._lookahead.push(held, self._tracker.revised_from, lookahead)
        )

    def locked_light(self) -> tuple[float, ...] | None:
        """The light that the lock is keeping, if it is one colour."""
        locked = self._locked
        if not (self.controls.lock and locked and locked.shape.size == 2):
            return self._held if self.controls.lock else None
        return tuple(locked.illuminant(self._tracked_basis).rgb.round(6).tolist())

    def rebalance(self) -> list[Frame]:
        """Forget the light, even a locked one. Returns the frames that were held back."""
        ready = self.flush()
        self._tracker = self._tracking = self._locked = self._shot = None
        return ready

    def flush(self) -> list[Frame]:
        return self._release(self._lookahead.flush())

    def _release(self, frames: list[Held]) -> list[Frame]:
        results = []
        for held in frames:
            frame, reading, cut = held.frame, held.reading, False
            if reading:
                cut, self._shot = self._shot not in (None, reading.shot), reading.shot
            if reading and reading.settled and self._locked is None:
                self._locked = reading
            reading = self._locked if self.controls.lock and self._locked else reading
            if not self.controls.lock:  # so that locking keeps the light of the frame before
                self._locked = reading if reading and reading.settled else None
            # Until something shows that can be tracked, each frame is judged on its own.
            light = (
                reading.illuminant(self._tracked_basis)
                if reading
                else self._estimate(held.thumbnail)
            )
            results.append(frame.with_properties(illuminant=self._finished(light, frame), cut=cut))
        return results

    def _basis(self, frame: Frame) -> Basis:
        if self.controls.method in PAPER_METHODS:  # whose corrections use the picture's channels
            return "identity"
        usual = "identity" if frame.tags.transfer == "linear" else "sharp"  # a sensor's are sharp
        return self.controls.basis or (self._profile and self._profile.gains_basis) or usual

    def _fixed(self, frame: Frame) -> Illuminant | None:
        """The light, where there is nothing to measure."""
        c, primaries = self.controls, frame.tags.primaries
        if c.method == "none" or frame.layout.family == "grey":
            return _neutral(frame)
        if c.kelvin is None and c.tint is None:
            return None
        light = light_of(
            c.kelvin or NEUTRAL_KELVIN, NEUTRAL_TINT if c.tint is None else c.tint, primaries
        )
        return Illuminant(light.reshape(1, 1, 3), 1.0, primaries)

    def _thumbnail(self, frame: Frame, turn: Turn) -> Thumbnail:
        thumbnail, c = make_thumbnail(frame), self.controls
        if not (c.grey or c.region or c.ignore):
            return thumbnail
        measured, grey = areas_on(frame, c, turn)
        return replace(thumbnail.within(measured), grey=grey)

    def _estimate(self, thumbnail: Thumbnail) -> Illuminant:
        mask = thumbnail.grey
        if mask is None:
            method = self.controls.method
            if method not in self._estimators:
                self._estimators[method] = make_estimator(method, self._profile)
            return self._estimators[method](thumbnail)
        patch = thumbnail.within(mask)
        confidence = min(float(patch.valid.sum() / mask.sum()), 1)
        if confidence < 0.1 and not self._warned:
            self._warned = True
            log.warning("the grey area is clipped or black; choose a mid-toned one")
        return Illuminant.from_colours(patch.mean_of(patch.rgb), confidence, patch.primaries)

    def _finished(self, light: Illuminant, frame: Frame) -> Illuminant:
        c = self.controls
        target = light_of(c.warmth, NEUTRAL_TINT, light.primaries) if c.warmth else light.target
        basis = self._basis(frame) if light.removal == "balance" else "identity"
        matrix = self._profile and not c.keep_colours and self._profile.matrix
        if matrix and light.removal == "balance" and c.method != "none":
            rows = rgb_to_rgb("bt709", light.primaries) @ np.array(matrix)
            light = replace(light, matrix=tuple(rows.ravel().tolist()))
        return replace(light, basis=basis, strength=c.strength, target=tuple(map(float, target)))


def areas_on(frame: Frame, c: Controls, turn: Turn) -> tuple[Floats, Floats | None]:
    """As `area_masks`. Raises UsageError if the areas do not suit this frame."""
    size = (frame.width, frame.height)
    rows, columns = sample_positions(*size)
    return area_masks(c.grey, c.region, c.ignore, size, (len(rows), columns.shape[2]), turn)


def _neutral(frame: Frame) -> Illuminant:
    return Illuminant.from_colours(np.ones(3), 0, frame.tags.primaries)
