"""Things that webcams see and the photographs lack, painted into a balanced linear sRGB scene."""

import cv2
import numpy as np

from ccstream.colour.transfer import Floats

SIDE = 64
_Y, _X = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j].astype(np.float32)
Random = np.random.Generator


def smooth_noise(random: Random, cells: int, strength: float) -> Floats:
    """A factor around 1, SIDE×SIDE×1, that varies about `cells` times across the picture."""
    coarse = random.normal(0, strength, (cells, cells)).astype(np.float32)
    return np.exp(cv2.resize(coarse, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC))[..., None]


def paint(random: Random, saturation: float) -> Floats:
    """A reflectance of any hue."""
    colour = np.exp(random.normal(0, saturation, 3))
    return colour / colour.max() * random.uniform(0.08, 0.85)


def _skin(random: Random) -> Floats:
    """From very light to very dark: darker skin is also more orange."""
    depth = random.beta(1.2, 2)
    green = random.normal(0.60 - 0.14 * depth, 0.05)
    blue = green * random.normal(0.78 - 0.14 * depth, 0.08)
    return np.array([1, green, blue]) * 0.62 * np.exp(-2 * depth)


def _wall(random: Random) -> Floats:
    kind = random.random()
    if kind < 0.85:  # white, through magnolia, to beige
        warmth = random.exponential(0.07)
        return np.exp(random.normal(0, 0.02, 3) - warmth * np.array([0, 0.7, 2])) * random.uniform(
            0.4, 0.85
        )
    return paint(random, 0.3)


def _put(scene: Floats, mask: Floats, colour: Floats) -> Floats:
    cover = np.clip(mask, 0, 1)[..., None]
    return scene * (1 - cover) + colour * cover


def _ellipse(x: float, y: float, across: float, down: float) -> Floats:
    return (1 - np.hypot((_X - x) / across, (_Y - y) / down)) * min(across, down) * SIDE / 2


def _box(random: Random, size: float) -> Floats:
    x, y = random.uniform(-1, 1, 2)
    across, down = random.uniform(0.4, 1, 2) * size
    return np.minimum(across - np.abs(_X - x), down - np.abs(_Y - y)) * SIDE / 2


def add_wall(random: Random, scene: Floats) -> Floats:
    wall = _wall(random) * smooth_noise(random, 3, 0.2)
    kept = np.maximum(_box(random, 0.6), _box(random, 0.4))
    return _put(scene, 1 - kept, wall)


def add_person(random: Random, scene: Floats) -> Floats:
    size, x, y = random.uniform(0.15, 0.5), random.uniform(-0.5, 0.5), random.uniform(-0.4, 0.1)
    clothes = paint(random, random.choice([0.05, 0.5, 1.2])) * random.uniform(0.2, 1)
    hair = np.array([1, 0.75, 0.55]) ** random.uniform(0, 1.3) * np.exp(random.uniform(-4.2, -1.3))
    scene = _put(
        scene,
        _ellipse(x, y + 3 * size, 1.7 * size, 2.2 * size),
        clothes * smooth_noise(random, 12, 0.25),
    )
    scene = _put(
        scene, _ellipse(x, y - 0.15 * size, 0.8 * size, size), hair * smooth_noise(random, 24, 0.3)
    )
    face = _skin(random) * smooth_noise(random, 6, 0.25) * smooth_noise(random, 24, 0.15)
    return _put(scene, _ellipse(x, y + 0.1 * size, 0.65 * size, 0.85 * size), face)


def add_object(random: Random, scene: Floats) -> Floats:
    shading = smooth_noise(random, int(random.integers(2, 20)), random.uniform(0, 0.25))
    return _put(scene, _box(random, random.uniform(0.2, 1.1)), paint(random, 1.2) * shading)


def add_screen(random: Random, scene: Floats, white: Floats) -> Floats:
    """It shines with its own `white`, whatever lights the room."""
    content = paint(random, random.choice([0.05, 0.7])) * smooth_noise(random, 16, 0.3)
    return _put(scene, _box(random, 0.5), content * white * random.uniform(1, 4))


def add_inset(random: Random, scene: Floats, other: Floats) -> Floats:
    return _put(scene, _box(random, 1.2), other * random.uniform(0.5, 1.5))


def one_colour(random: Random) -> Floats:
    """A slide, a backdrop or a close-up, whose colour says nothing of the light."""
    return paint(random, 0.8) * smooth_noise(
        random, int(random.integers(2, 30)), random.exponential(0.05)
    )


def patchwork(random: Random) -> Floats:
    """Flat patches of random paint, as in charts, cartoons and slides."""
    saturation, cells = random.uniform(0.15, 1.0), int(random.choice([3, 4, 6, 8, 16, 32, 64]))
    colours = np.exp(random.normal(0, saturation, (cells, cells, 3)))
    colours[random.random((cells, cells)) < random.uniform(0, 0.4)] = 1
    colours *= random.uniform(0.1, 0.9, (cells, cells, 1)) / colours.max(-1, keepdims=True)
    scene = cv2.resize(colours, (SIDE, SIDE), interpolation=cv2.INTER_NEAREST)
    return scene * smooth_noise(random, 3, random.uniform(0, 0.2))
