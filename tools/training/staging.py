"""Rightly balanced pictures to train on: reframed, relit, furnished and peopled."""

import cv2
import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.frame import Array
from tools.training import props
from tools.training.props import Size
from tools.training.rendering import (
    Random,
    brightest,
    saturation_matrix,
    to_codes,
    to_light,
    transformed,
)
from tools.training.sources import PHOTO_SHARES, RawScene, Sources

_ASPECTS = (1, 1, 4 / 3, 4 / 3, 3 / 2, 16 / 9, 16 / 9, 3 / 4, 9 / 16)  # width over height


class Stage:
    def __init__(self, sources: Sources, random: Random) -> None:
        self._sources, self._random = sources, random

    def size(self, longer_side: int) -> Size:
        aspect = self._random.choice(_ASPECTS)
        return round(longer_side * min(1 / aspect, 1)), round(longer_side * min(aspect, 1))

    def raw_scene(self) -> RawScene:
        return self._sources.raw_scenes[self._random.integers(len(self._sources.raw_scenes))]

    def raw_view(self, scene: RawScene, matrix: Floats, size: Size, sharp: bool = False) -> Floats:
        """The scene's light in linear sRGB, through a camera's colour `matrix`.

        A `sharp` view is cut out without resampling, so it may be no larger than the scene.
        """
        random, frame = self._random, self._cut_out if sharp else self._framed
        light = self._exposed(transformed(frame(scene.balanced, size), matrix))
        if random.random() < 0.15:  # two places in one picture, so that none is learned by heart
            other = transformed(frame(self.raw_scene().balanced, size), matrix)
            other = self._exposed(other) * np.float32(random.uniform(0.5, 1.5))
            light = props.add_inset(random, light, other, 0.6)
        return self._furnished(light)

    def photo(self, size: Size) -> tuple[Array, str]:
        """A finished picture, and the name of its set."""
        name = str(self._random.choice(list(PHOTO_SHARES), p=list(PHOTO_SHARES.values())))
        photos = self._sources.photos[name]
        light = to_light(self._framed(photos[self._random.integers(len(photos))], size))
        if name in ("clothing", "flowers", "dreambooth") and self._random.random() < 0.3:
            light = self._dyed(light)
        return self._regraded(self._furnished(light)), name

    def portrait(self, behind: Array) -> Array:
        """A real person in front of the picture `behind`, a wall or a backdrop."""
        random, size = self._random, behind.shape[:2]
        kind = random.random()
        if kind < 0.35:
            scene = props.backdrop(random, size)
        elif kind < 0.5:
            scene = props.add_wall(random, to_light(behind))
        else:
            if random.random() < 0.5:  # out of focus
                behind = cv2.GaussianBlur(behind, (0, 0), random.uniform(0.005, 0.03) * max(size))
            scene = to_light(behind) * np.float32(random.uniform(0.3, 1.1))
        for _ in range(random.poisson(0.4)):
            scene = props.add_object(random, scene)
        person, cover = self._sitter(size)
        return self._regraded(scene + cover * (person - scene))

    def graphic(self, size: Size) -> Array:
        draw = props.patchwork if self._random.random() < 0.75 else props.one_colour
        return to_codes(draw(self._random, size))

    def _sitter(self, size: Size) -> tuple[Floats, Floats]:
        """A person's light and matte, from a tight portrait to a small figure on a call."""
        random, (height, width) = self._random, size
        sitter = self._sources.sitters[random.integers(len(self._sources.sitters))]
        side = height * random.uniform(0.6, 1.5)
        scale, mirror = side / len(sitter), random.choice([-1, 1])
        left = width * random.normal(0.5, 0.08) - mirror * side / 2
        top = (height - side) * (1 if side < height else random.uniform(0, 0.4))
        placing = np.array([[mirror * scale, 0, left], [0, scale, top]])
        placed = cv2.warpAffine(sitter, placing, (width, height))
        # The sitters are mostly pale and evenly lit. Darker skin is also more saturated.
        depth = random.beta(0.7, 2)
        saturation = random.lognormal(0.05 + 0.35 * depth, 0.14)
        grade = saturation_matrix(saturation) * random.lognormal(0.1 - 1.6 * depth, 0.15)
        person = transformed(to_light(np.ascontiguousarray(placed[..., :3])), grade)
        return person, placed[..., 3:] / np.float32(255)

    def _framed(self, picture: Array, size: Size) -> Array:
        """A crop, which may be mirrored, tilted and a little stretched."""
        random, (height, width) = self._random, picture.shape[:2]
        if random.random() < 0.35:  # all of it
            framed = cv2.resize(picture, size[::-1], interpolation=cv2.INTER_AREA)
        else:
            fit = min(height / size[0], width / size[1])
            scale = fit * random.uniform(0.6, 1) * random.uniform(0.88, 1, 2)
            room = np.array([width, height]) - scale * size[::-1]
            tilt = random.normal(0, 0.06)
            linear = np.array([[1, -tilt], [tilt, 1]]) * scale
            placing = np.column_stack([linear, random.random(2) * room])
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            framed = cv2.warpAffine(
                picture, placing, size[::-1], flags=flags, borderMode=cv2.BORDER_REFLECT
            )
        return cv2.flip(framed, 1) if random.random() < 0.5 else framed

    def _cut_out(self, picture: Array, size: Size) -> Array:
        top, left = self._random.integers(np.subtract(picture.shape[:2], size) + 1)
        part = picture[top : top + size[0], left : left + size[1]]
        return cv2.flip(part, 1) if self._random.random() < 0.5 else np.ascontiguousarray(part)

    def _furnished(self, light: Floats) -> Floats:
        if self._random.random() < 0.07:
            light = props.add_wall(self._random, light)
        if self._random.random() < 0.1:
            light = props.add_object(self._random, light)
        return light

    def _dyed(self, light: Floats) -> Floats:
        """With every hue turned about the grey axis, as for things that come in all colours."""
        turn = cv2.Rodrigues(np.full(3, self._random.normal(0, 0.35) / np.sqrt(3)))[0]
        return transformed(light, np.asarray(turn, float))

    def _regraded(self, light: Floats) -> Array:
        """With another saturation and exposure, and at times with a webcam's washed-out blacks."""
        random = self._random
        saturation = 0 if random.random() < 0.01 else random.lognormal(0, 0.12)
        exposure = random.lognormal(0, 0.25) if random.random() < 0.9 else random.uniform(0.15, 1)
        light = transformed(light, saturation_matrix(saturation) * exposure)
        if random.random() < 0.2:
            light = light + np.float32(random.exponential(0.012))
        return to_codes(light)

    @staticmethod
    def _exposed(light: Floats) -> Floats:
        level = np.percentile(brightest(light[::3, ::3]), 95)
        return np.maximum(light, 0) * np.float32(0.6 / (level + 1e-9))
