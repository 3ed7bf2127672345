"""Things that cameras see and the photographs lack, painted in linear sRGB."""

import cv2
import numpy as np

from ccstream.colour.transfer import Floats
from tools.training.rendering import Random

Size = tuple[int, int]  # height and width


def smooth_noise(random: Random, size: Size, cells: int, strength: float) -> Floats:
    """A factor around 1, h×w×1, that varies about `cells` times across the picture."""
    coarse = random.normal(0, strength, (cells, cells)).astype(np.float32)
    return np.exp(cv2.resize(coarse, size[::-1], interpolation=cv2.INTER_CUBIC))[..., None]


def paint(random: Random, saturation: float) -> Floats:
    """A reflectance of any hue."""
    colour = np.exp(random.normal(0, saturation, 3))
    return (colour / colour.max() * random.uniform(0.08, 0.85)).astype(np.float32)


def wall(random: Random, size: Size) -> Floats:
    colour = paint(random, 0.3)
    if random.random() < 0.85:  # white, through magnolia, to beige
        warmth = random.exponential(0.09) * np.array([0, 0.7, 2])
        colour = np.exp(random.normal(0, 0.02, 3) - warmth) * random.uniform(0.35, 0.85)
    return colour.astype(np.float32) * smooth_noise(random, size, 3, 0.2)


def backdrop(random: Random, size: Size) -> Floats:
    """As in a portrait studio: of any colour, often dark, and plain, mottled or in folds."""
    colour = paint(random, random.choice([0.05, 0.4, 0.9]))
    colour *= random.choice([0.03, 0.3, 1, 1.5], p=[0.15, 0.3, 0.45, 0.1])
    cloth = colour * smooth_noise(random, size, int(random.integers(2, 9)), random.uniform(0, 0.4))
    if random.random() < 0.35:
        folds = smooth_noise(random, size, int(random.integers(6, 30)), 0.4)[:1]
        cloth = cloth * folds
    return cloth


def _box(random: Random, size: Size, reach: float) -> tuple[slice, slice]:
    """A box anywhere, which reaches up to this share of the picture from its centre."""
    centre, half = random.random(2) * size, random.uniform(0.4, 1, 2) * size * reach
    (top, left), (bottom, right) = np.maximum(centre - half, 0).astype(int), (centre + half)
    return slice(top, int(bottom) + 1), slice(left, int(right) + 1)


def add_inset(random: Random, scene: Floats, other: Floats, reach: float) -> Floats:
    box, scene = _box(random, scene.shape[:2], reach), scene.copy()
    scene[box] = other[box]
    return scene


def add_wall(random: Random, scene: Floats) -> Floats:
    """The scene shows only in two boxes, as furniture and pictures do."""
    room = add_inset(random, wall(random, scene.shape[:2]), scene, 0.35)
    return add_inset(random, room, scene, 0.25)


def add_object(random: Random, scene: Floats) -> Floats:
    cells, strength = int(random.integers(2, 20)), random.uniform(0, 0.25)
    surface = paint(random, 1.2) * smooth_noise(random, scene.shape[:2], cells, strength)
    return add_inset(random, scene, surface, random.uniform(0.1, 0.55))


def one_colour(random: Random, size: Size) -> Floats:
    """A slide or a close-up, whose colour says nothing of the light."""
    cells = int(random.integers(2, 30))
    return paint(random, 0.8) * smooth_noise(random, size, cells, random.exponential(0.05))


def patchwork(random: Random, size: Size) -> Floats:
    """Flat patches of random paint, as in charts, cartoons and slides."""
    saturation, cells = random.uniform(0.15, 1.0), int(random.choice([3, 4, 6, 8, 16, 32, 64]))
    colours = np.exp(random.normal(0, saturation, (cells, cells, 3)))
    colours[random.random((cells, cells)) < random.uniform(0, 0.4)] = 1
    colours *= random.uniform(0.1, 0.9, (cells, cells, 1)) / colours.max(-1, keepdims=True)
    scene = cv2.resize(colours.astype(np.float32), size[::-1], interpolation=cv2.INTER_NEAREST)
    return scene * smooth_noise(random, size, 3, random.uniform(0, 0.2))
