"""Pairs of pictures: as a camera with a right or wrong white balance gave one, and as it should."""

from dataclasses import dataclass

import numpy as np

from ccstream.colour.bases import TYPICAL_CAMERA
from ccstream.colour.transfer import Floats
from ccstream.core.frame import Array
from tools.training.cameras import Camera
from tools.training.props import Size
from tools.training.rendering import (
    LUMA,
    ToneCurve,
    brightest,
    saturation_matrix,
    to_codes,
    to_light,
    transformed,
)
from tools.training.sources import RawScene, Sources
from tools.training.staging import Stage

GROUPS = ("raw scenes", "things", "people", "graphics")
RAW_SHARE = 0.58  # of pairs, those developed from raw scenes, whose truth is exact
SHARP_SHARE = 0.5  # of those, the ones that are not resampled, and so are as crisp as a thumbnail
GREEN_SHARE = 0.04  # of casts, those that are mild and green or cyan
_PEOPLE_SETS = ("fairface", "synthetic-portraits", "uk-parliament")


@dataclass(frozen=True)
class Pair:
    seen: Array  # 8-bit sRGB
    truth: Array
    group: str  # one of GROUPS


class Studio:
    def __init__(self, sources: Sources, cameras: list[Camera], seed: int) -> None:
        self.random, self._cameras = np.random.default_rng(seed), cameras
        self._stage = Stage(sources, self.random)

    def pair(self, wrong: bool) -> Pair:
        random, stage = self.random, self._stage
        # At 64 pixels each cell of the thumbnail is one pixel, and at 128 it is a mean of four.
        kind, size = random.random(), stage.size(random.choice([64, 128]))
        if kind < RAW_SHARE:
            sharp = random.random() < SHARP_SHARE
            size = stage.size(random.choice([48, 56, 64, 64, 64])) if sharp else size
            seen, truth = self._developed(size, wrong, sharp)
            return Pair(seen, truth, "raw scenes")
        kind = random.random()
        if kind < 0.04:
            truth, group = stage.graphic(size), "graphics"
        elif kind < 0.29:
            from_raw = random.random() < 0.25
            behind = self._developed(size, False)[1] if from_raw else stage.photo(size)[0]
            truth, group = stage.portrait(behind), "people"
        else:
            truth, name = stage.photo(size)
            group = "people" if name in _PEOPLE_SETS else "things"
        return Pair(self._recast(truth) if wrong else truth, truth, group)

    def sensor_picture(self) -> tuple[Floats, Floats]:
        """Linear data from a camera that nothing is known of, and the colour of its light."""
        random, scene = self.random, self._stage.raw_scene()
        matrix, size = self._matrix(), self._stage.size(64)
        light = self._stage.raw_view(scene, matrix, size)
        if random.random() < 0.1:
            light = to_light(self._stage.portrait(to_codes(light)))
        kind = random.random()
        if kind < 0.75:  # the same scene through another sensor
            light = transformed(light, np.linalg.inv(self._matrix()))
            camera = self._cameras[random.integers(len(self._cameras))]
            usual = np.median(scene.camera_lights, 0)
            white = scene.light * (camera.white_at(185) / usual) ** random.random()
            white = white * np.exp(random.normal(0, 0.04, 3))
        elif kind < 0.9:  # already in sRGB's primaries, and perhaps balanced
            white = np.maximum(matrix @ self._gains(scene) ** random.choice([0, 1]), 0.05)
        else:
            white = np.exp(random.normal(0, 0.35, 3))
        light = np.maximum(light, 0) * white.astype(np.float32)
        peak = light.max() * (1 if random.random() < 0.6 else random.uniform(0.5, 3))
        return np.minimum(light / np.float32(peak + 1e-9), 1), white

    def _developed(self, size: Size, wrong: bool, sharp: bool = False) -> tuple[Array, Array]:
        """A raw scene, developed with the camera's setting and with the right one."""
        random, scene = self.random, self._stage.raw_scene()
        matrix = saturation_matrix(random.lognormal(0.03, 0.12)) @ self._matrix()
        right = self._stage.raw_view(scene, matrix, size, sharp)
        curve, percentile = ToneCurve.drawn(random), random.uniform(90, 99.5)
        aim = random.lognormal(-0.3, 0.25) if random.random() < 0.85 else random.uniform(0.1, 0.8)

        def exposure(light: Floats) -> np.float32:
            scene_aim = np.interp(aim, curve.table, np.linspace(0, 1, len(curve.table)) ** 2)
            level = np.percentile(brightest(light[::3, ::3]), percentile)
            return np.float32(scene_aim * max(aim, 1) / (level + 1e-9))

        truth = curve.apply(right * exposure(right))
        if not wrong:
            return truth, truth
        if random.random() < 0.1:
            return self._tinted(truth), truth
        cast = transformed(right, self._cast(scene, matrix))
        # Some cameras set the exposure after the white balance, and some before it.
        return curve.apply(cast * exposure(cast if random.random() < 0.5 else right)), truth

    def _recast(self, photo: Array) -> Array:
        """A finished photograph, as its camera would have given it with another setting."""
        random = self.random
        if random.random() < 0.15:
            return self._tinted(photo)
        curve = ToneCurve.drawn(random)
        light = curve.undo(photo)
        if random.random() < 0.5:  # what was blown out is far brighter than white, and stays white
            blown = np.maximum(-brightest(-light) - 0.75, 0) * np.float32(random.uniform(2, 10))
            light = light * (1 + blown)[..., None]
        matrix = saturation_matrix(random.lognormal(0.03, 0.12)) @ self._matrix()
        return curve.apply(transformed(light, self._cast(self._stage.raw_scene(), matrix)))

    def _tinted(self, picture: Array) -> Array:
        """With gains applied after the tone curve, as by a webcam's own controls or an editor."""
        random = self.random
        warmth = random.normal(0.1, 0.45) * np.array([0.8, 0, -1.2])
        gains = np.exp(warmth + random.normal(0, 0.13, 3))
        gains /= gains.max() if random.random() < 0.6 else LUMA @ gains
        return to_codes(transformed(to_light(picture), np.diag(gains)))

    def _matrix(self) -> Floats:
        camera = self._cameras[self.random.integers(len(self._cameras))]
        blend = self.random.uniform(0.3, 1.2)
        return blend * camera.matrix + (1 - blend) * TYPICAL_CAMERA

    def _cast(self, scene: RawScene, matrix: Floats) -> Floats:
        """What a wrong white balance does to the scene's light in linear sRGB."""
        gains = self._gains(scene)
        # Cameras hold green's gain still, and raw converters hold the weakest gain or luminance.
        gains = gains / self.random.choice([gains[1], LUMA @ gains])
        return matrix @ np.diag(gains) @ np.linalg.inv(matrix)

    def _gains(self, scene: RawScene) -> Floats:
        """The scene's light over the one that the camera is set for, in the camera's RGB."""
        random, kind = self.random, self.random.random()
        if random.random() < GREEN_SHARE:  # a tube or a cheap LED, as a webcam leaves it
            return np.exp(-np.array([random.uniform(0.04, 0.3), 0, random.uniform(-0.08, 0.2)]))
        if kind < 0.1:  # a light of no usual colour
            return np.exp(random.normal(0, 0.16, 3))
        if kind < 0.55:  # a fixed setting, from shade to tungsten
            camera = self._cameras[random.integers(len(self._cameras))]
            usual = np.median(scene.camera_lights, 0)  # of these sets, daylight
            mired = random.uniform(125, 210) if random.random() < 0.5 else random.uniform(210, 370)
            setting = usual * camera.white_at(mired) / camera.white_at(185)
            return scene.light / setting * np.exp(random.normal(0, 0.025, 3))
        # The setting for another of the camera's lights, which a viewer would notice.
        others = (
            scene.light / scene.camera_lights[random.integers(len(scene.camera_lights), size=30)]
        )
        gains = others[np.argmax(np.log(others).std(1) > random.uniform(0.03, 0.13))]
        return gains ** random.uniform(0.85, 1.15) * np.exp(random.normal(0, 0.015, 3))
