"""Training examples: a raw scene developed by an imaginary camera, rightly or wrongly balanced."""

from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ccstream.colour.bases import TYPICAL_CAMERA
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.frame import Array, Frame
from ccstream.light.features import describe
from ccstream.light.thumbnail import make_thumbnail
from tools.training import props
from tools.training.cameras import camera_matrices
from tools.training.props import SIDE

# The only photographs that the model may see. NUS is the test set.
SOURCES = ("cube-plus", "intel-tau-canon5dsr", "intel-tau-nikond810", "intel-tau-sonyimx135")
RIGHT_SHARE = 0.2  # of examples whose white balance is right


@dataclass(frozen=True)
class Scene:
    balanced: Floats  # camera RGB divided by the light
    light: Floats
    camera_lights: Floats  # all that its camera met, which are the settings that it may have
    held_out: bool


@dataclass(frozen=True)
class Example:
    features: Floats
    weights: Floats
    cast: Floats  # the chroma to remove, which best restores the right rendering
    wrong: bool


def load_scenes(data: Path) -> list[Scene]:
    scenes = []
    for source in SOURCES:
        with np.load(data / "illuminants" / f"{source}.npz") as file:
            images, lights = file["images"], file["light"].astype(np.float32)
        for i, (image, light) in enumerate(zip(images, lights, strict=True)):
            # Neighbouring shots are alike, so whole runs are held out.
            held_out = i * 50 // len(images) % 10 == 3
            scenes.append(Scene(image.astype(np.float32) / light, light, lights, held_out))
    return scenes


class Studio:
    def __init__(self, scenes: list[Scene], data: Path, seed: int) -> None:
        self._scenes, self._random = scenes, np.random.default_rng(seed)
        self._matrices = camera_matrices(data / "spectra")

    def example(self) -> Example:
        wrong = self._random.random() >= RIGHT_SHARE
        picture, truth = self.pictures(wrong)
        seen, meant = (make_thumbnail(Frame.from_array(x)) for x in (picture, truth))
        cast = np.zeros(2)
        if wrong:
            a, b = (x.planes_in("sharp") + 1e-4 for x in (seen, meant))
            weights = (seen.valid * meant.valid + 1e-3) * np.sqrt(b[1])
            logs = (np.log(a / b) * weights).sum((1, 2)) / weights.sum()
            cast = logs[::2] - logs[1]
        return Example(*describe(seen), cast, wrong)

    def pictures(self, wrong: bool) -> tuple[Array, Array]:
        """8-bit sRGB: as the camera gave it, and as it should have."""
        random = self._random
        scene = self._scenes[random.integers(len(self._scenes))]
        blend = random.random()
        matrix = blend * random.choice(self._matrices) + (1 - blend) * TYPICAL_CAMERA
        right = self._stage(scene, matrix).astype(np.float32)
        look = self._look()
        truth = look.develop(right)
        cast = right @ self._cast(scene, matrix).T.astype(np.float32) if wrong else right
        return self._degrade(look.develop(cast) if wrong else truth), truth

    def _stage(self, scene: Scene, matrix: Floats) -> Floats:
        """The scene in balanced linear sRGB, reframed and perhaps furnished."""
        random = self._random
        kind = random.random()
        if kind < 0.04:
            return props.patchwork(random) if kind < 0.03 else props.one_colour(random)
        image = self._framed(scene, matrix)
        if kind < 0.2:  # two places in one picture, so that none can be learned by heart
            other = self._framed(self._scenes[random.integers(len(self._scenes))], matrix)
            image = props.add_inset(random, image, other)
        if random.random() < 0.15:
            room_light = scene.light / np.median(scene.camera_lights, 0)
            screen = np.maximum(matrix @ (room_light[1] / room_light), 0.02)
            image = props.add_wall(random, image) if random.random() < 0.6 else image
            if random.random() < 0.3:
                image = props.add_screen(random, image, screen / screen.max())
            image = props.add_person(random, image) if random.random() < 0.8 else image
        if random.random() < 0.15:
            image = props.add_object(random, image)
        image = image[:, ::-1] if random.random() < 0.5 else image
        return np.rot90(image, int(random.integers(1, 4))) if random.random() < 0.1 else image

    def _framed(self, scene: Scene, matrix: Floats) -> Floats:
        random, image = self._random, scene.balanced
        if random.random() < 0.5:
            h, w = (SIDE * random.uniform(0.45, 1) * random.uniform(0.8, 1, 2)).astype(int)
            top, left = random.integers(SIDE - h + 1), random.integers(SIDE - w + 1)
            image = np.asarray(
                cv2.resize(image[top : top + h, left : left + w], (SIDE, SIDE)), np.float32
            )
        image = np.maximum(image @ matrix.T.astype(np.float32), 0)
        return image * (0.6 / (np.percentile(image[::2, ::2, 1], 95) + 1e-9))

    def _cast(self, scene: Scene, matrix: Floats) -> Floats:
        """What a wrong white balance does to linear sRGB."""
        random, kind = self._random, self._random.random()
        if kind < 0.12:  # a tint applied after the colour matrix, as by a webcam's own controls
            warmth = random.normal(0.1, 0.4) * np.array([0.8, 0, -1.2])
            return np.diag(np.exp(warmth + random.normal(0, 0.13, 3)))
        if kind < 0.2:  # a light of no usual colour
            gains = np.exp(random.normal(0, 0.17, 3))
        else:  # the setting for another light, which a viewer would notice
            for _ in range(30):
                gains = scene.light / scene.camera_lights[random.integers(len(scene.camera_lights))]
                if np.log(gains).std() > random.uniform(0.04, 0.11):
                    break
            gains = gains ** random.uniform(0.85, 1.15) * np.exp(random.normal(0, 0.015, 3))
        return matrix @ np.diag(gains) @ np.linalg.inv(matrix)

    def _look(self) -> "Look":
        random = self._random
        return Look(
            saturation=random.lognormal(0.03, 0.13),
            exposure=random.lognormal(-0.2, 0.25)
            * (random.uniform(0.15, 1) if random.random() < 0.15 else 1),
            percentile=random.uniform(90, 99.5),
            gamma=random.normal(2.2, 0.15),
            contrast=random.uniform(-0.1, 0.7),
            flare=random.exponential(0.004) if random.random() < 0.3 else 0,
        )

    def _degrade(self, picture: Array) -> Array:
        random = self._random
        if random.random() < 0.3:  # small, since a thumbnail's cell is a mean of many pixels
            noise = random.normal(0, random.uniform(0.3, 2.5), picture.shape)
            picture = (
                np.clip(picture + noise * (picture.max(-1, keepdims=True) > 0), 0, 255)
                .round()
                .astype(np.uint8)
            )
        if random.random() < 0.2:
            large = cv2.resize(picture[..., ::-1], None, fx=2, fy=2)
            coded = cv2.imencode(
                ".jpg", large, [cv2.IMWRITE_JPEG_QUALITY, int(random.integers(50, 95))]
            )[1]
            decoded = cv2.imdecode(coded, cv2.IMREAD_COLOR_RGB)
            assert decoded is not None
            picture = cv2.resize(decoded, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
        return picture


@dataclass(frozen=True)
class Look:
    """A camera's rendering, from linear sRGB to 8 bits."""

    saturation: float
    exposure: float  # what the picture's `percentile` is brought to
    percentile: float
    gamma: float  # of the domain in which the tone curve bends
    contrast: float
    flare: float

    def develop(self, linear: Floats) -> Array:
        grey = (linear @ np.array([0.2126, 0.7152, 0.0722], np.float32))[..., None]
        linear = np.maximum(grey + self.saturation * (linear - grey), 0)
        brightest = np.maximum(np.maximum(linear[..., 0], linear[..., 1]), linear[..., 2])
        gain = self.exposure / (float(np.percentile(brightest[::2, ::2], self.percentile)) + 1e-9)
        # The tone curve is a table over the square root of light.
        x = np.minimum(np.linspace(0, 1, 1024) ** 2 + self.flare, 1) ** (1 / self.gamma)
        toned = (x + self.contrast * (x * x * (3 - 2 * x) - x)) ** self.gamma
        table = np.rint(255 * TRANSFERS["srgb"].encode(toned)).astype(np.uint8)
        table[0] = 0
        return table[(np.sqrt(np.minimum(linear * gain, 1)) * 1023 + 0.5).astype(np.intp)]
