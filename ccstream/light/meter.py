"""From frames and the user's controls to each frame's Illuminant."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccstream.colour.bases import Basis
from ccstream.colour.kelvin import NEUTRAL_TINT, light_of, light_of_mired, mired_shift_of
from ccstream.colour.primaries import rgb_to_rgb
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.core.frame import Frame
from ccstream.core.orientation import UPRIGHT, Turn
from ccstream.core.profile import Profile, read_profile
from ccstream.light.controls import Controls
from ccstream.light.estimators.grey_area import grey_area
from ccstream.light.illuminant import Illuminant
from ccstream.light.lookahead import Held, Lookahead
from ccstream.light.methods import PAPER_METHODS, Estimator, make_estimator
from ccstream.light.regions import area_masks
from ccstream.light.stillness import Stillness
from ccstream.light.thumbnail import Thumbnail, make_thumbnail, sample_positions
from ccstream.light.tracker import COSTLY_INTERVALS, USUAL_INTERVALS, Reading, Tracker

log = logging.getLogger("ccstream")


class HeldLight(NamedTuple):
    """A locked light, as saved settings keep it."""

    rgb: tuple[float, ...]
    tone_curve: float


class Meter:
    """Its results are frames with the properties `illuminant` and `cut`."""

    def __init__(self, controls: Controls, held: HeldLight | None = None) -> None:
        """`held` is the light for a lock to keep, in place of the first that is found."""
        self._held = held
        self._profile_path: str | None = None
        self._estimator: Estimator | None = None  # kept, since some remember earlier frames
        self._estimator_key: object = None
        self._profile: Profile | None = None
        self._best_guess = False  # True from a rebalance until a cut or a change of caution
        self._controls = self.controls = controls
        self._tracker: Tracker | None = None
        self._tracking: object = None  # what that tracker was made for
        self._tracked_basis: Basis = "sharp"
        self._lookahead, self._stillness = Lookahead(), Stillness()
        self._last: Thumbnail | None = None  # of the last frame that was tracked
        self._locked: Reading | None = None
        self._shot: int | None = None
        self._warnings: set[str] = set()

    @property
    def controls(self) -> Controls:
        """They may be replaced between frames."""
        return self._controls

    @controls.setter
    def controls(self, controls: Controls) -> None:
        if controls.profile != self._profile_path:
            self._profile = None if controls.profile is None else read_profile(controls.profile)
            self._profile_path, self._estimator = controls.profile, None
        if controls.caution != self._controls.caution:
            self._best_guess = False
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
            c.caution,
            c.tone_curve,
            c.grey,
            c.region,
            c.ignore,
            self._basis(frame),
            frame.tags.primaries,
            c.profile,
        )
        alone = c.independent or self._fixed(frame) is not None
        ready = self._restart() if alone or tracking != self._tracking else []
        if alone:
            return [*ready, frame.with_properties(illuminant=self.measure(frame, turn), cut=False)]
        if self._tracker is None:
            self._tracking, self._tracked_basis = tracking, self._basis(frame)
            is_costly = c.method in ("auto", "learned") and c.grey is None
            intervals = COSTLY_INTERVALS if is_costly else USUAL_INTERVALS
            self._tracker = Tracker(
                self._estimate, self._tracked_basis, intervals, self._resume_caution
            )
            if self._held and c.lock:
                field, tone_curve = np.reshape(self._held.rgb, (1, 1, 3)), self._held.tone_curve
                light = Illuminant(field, 1.0, frame.tags.primaries, tone_curve=tone_curve)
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

    def locked_light(self) -> HeldLight | None:
        """The light that the lock is keeping, if it is one colour."""
        locked = self._locked
        if not (self.controls.lock and locked and locked.shape.size == 2):
            return self._held if self.controls.lock else None
        light = locked.illuminant(self._tracked_basis)
        return HeldLight(tuple(light.rgb.round(6).tolist()), light.tone_curve)

    def rebalance(self) -> list[Frame]:
        """Find the light afresh and without caution. Returns the frames that were held back."""
        ready = self._restart()
        self._best_guess = True
        return ready

    def _restart(self) -> list[Frame]:
        """Forget the light, even a locked one."""
        ready = self.flush()
        self._tracker = self._tracking = self._locked = self._shot = None
        return ready

    def flush(self) -> list[Frame]:
        return self._release(self._lookahead.flush())

    def _resume_caution(self) -> bool:
        """At a cut: the user knew that the shot before was wrong, and nothing of this one."""
        was_guessing, self._best_guess = self._best_guess, False
        return was_guessing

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
        if c.kelvin is None and c.mired is None and c.tint is None:
            return None
        mired = mired_shift_of(c.kelvin) if c.kelvin else c.mired or 0.0
        light = light_of_mired(mired, NEUTRAL_TINT if c.tint is None else c.tint, primaries)
        tone_curve = self._given_tone_curve(frame.tags.transfer) or 0.0
        return Illuminant(light.reshape(1, 1, 3), 1.0, primaries, tone_curve=tone_curve)

    def _thumbnail(self, frame: Frame, turn: Turn) -> Thumbnail:
        thumbnail, c = make_thumbnail(frame), self.controls
        if not (c.grey or c.region or c.ignore):
            return thumbnail
        measured, grey = areas_on(frame, c, turn)
        return replace(thumbnail.within(measured), grey=grey)

    def _estimate(self, thumbnail: Thumbnail) -> Illuminant:
        if thumbnail.grey is not None:
            return self._read_grey_area(thumbnail, thumbnail.grey)
        caution = 0.0 if self._best_guess else self.controls.caution
        key = (self.controls.method, caution)
        if self._estimator is None or key != self._estimator_key:
            self._estimator_key = key
            self._estimator = make_estimator(self.controls.method, self._profile, caution)
        light = self._estimator(thumbnail)
        tone_curve = self._given_tone_curve(thumbnail.transfer)
        return light if tone_curve is None else replace(light, tone_curve=tone_curve)

    def _read_grey_area(self, thumbnail: Thumbnail, mask: Floats) -> Illuminant:
        light = grey_area(thumbnail, mask, self._given_tone_curve(thumbnail.transfer) or 0.0)
        if light.confidence < 0.1:
            self._warn_once("the grey area is clipped or black; choose a mid-toned one")
        return light

    def _given_tone_curve(self, transfer: str) -> float | None:
        """None where it is to be estimated."""
        given = self.controls.tone_curve
        if not TRANSFERS[transfer].finished:
            if given:
                self._warn_once(f"tone-curve is not used, since {transfer} pictures have none")
            return 0.0
        if given is None and self._profile and self._profile.describes_colour:
            return 0.0  # a profile was fitted to the values as they are
        return given

    def _warn_once(self, message: str) -> None:
        if message not in self._warnings:
            self._warnings.add(message)
            log.warning(message)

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
