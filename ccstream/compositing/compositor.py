"""One foreground onto one background, frame after frame."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccstream.colour.primaries import rgb_to_rgb
from ccstream.colour.transfer import Floats
from ccstream.colour.ycbcr import coding
from ccstream.compositing.controls import BlendControls
from ccstream.compositing.masks import dilated
from ccstream.compositing.membrane import RAY, Membrane
from ccstream.compositing.pasting import feathered, pasted
from ccstream.compositing.placing import (
    Box,
    Placement,
    background_in,
    box_of,
    foreground_in,
    in_colour,
)
from ccstream.compositing.relighting import in_standard_range
from ccstream.compositing.spaces import Space, space_for
from ccstream.core.frame import Array, Frame
from ccstream.kernels.reading import readable
from ccstream.kernels.spaces import from_space, to_space
from ccstream.light.thumbnail import peak_light

_TOLERANCE = 0.5  # 8-bit codes: the RMS of the last cycle's change, at which solving stops
_FEATHER = 4.0  # pixels, when all of the colour is kept and so nothing else hides the edge
_ROW = 256
_BLOCK = 4  # pixels; every layout's chroma blocks fit it


class Layer(NamedTuple):
    frame: Frame
    mask: Array  # uint8 of the frame's size, where 255 is opaque
    placement: Placement
    relight: Floats | None = None  # 3×3, on its linear RGB
    cut_out: bool = False  # whether it has no picture outside the mask


class Compositor:
    def __init__(self, slack: int = 0) -> None:
        """The region that is solved stays put while the mask wanders within `slack` pixels.

        That needs picture round the mask, which a cut-out lacks.
        """
        self._slack = slack
        self._spaces: dict[tuple[str, str | None], Space] = {}
        self._box: Box | None = None
        self._membrane: Membrane | None = None

    @property
    def cycles(self) -> int:
        """That the last frame took."""
        return self._membrane.cycles if self._membrane else 0

    def __call__(self, layer: Layer, background: Frame, c: BlendControls) -> Frame:
        background = in_colour(background)
        whole, own = Box(0, 0, background.width, background.height), box_of(layer.mask)
        landed = layer.placement.landed(own)
        if own.empty or landed.grown(0, whole).empty:
            return background
        box = landed.grown(RAY + 2 * self._slack + 2, whole, _BLOCK)
        if (
            self._box
            and self._box == self._box.grown(0, whole)
            and self._suits(self._box, landed, whole)
        ):
            box = self._box
        matte = layer.placement.sample(layer.mask, box, pad=False)
        if not matte.any():
            return background
        membrane = self._membrane_for(box, matte > 0, layer.cut_out)

        if (c.space, c.profile) not in self._spaces:
            self._spaces[c.space, c.profile] = space_for(c.space, c.profile)
        space, primaries = self._spaces[c.space, c.profile], background.tags.primaries
        front = foreground_in(layer.frame, layer.placement, box)
        if peak_light(front.tags.transfer) > 2 > peak_light(background.tags.transfer):
            front = in_standard_range(front)
        source = _in_space(front, space, primaries, layer.relight)
        under = background_in(background, box)
        levels = _solve(membrane, source, under, space, c) if c.keep < 1 else np.zeros(3)

        tags, layout = background.tags, background.layout
        to_rgb, zero = coding(tags.matrix, tags.full_range, layout.depth)
        to_light = np.linalg.inv(space.from_rgb(primaries)) / peak_light(tags.transfer)
        to_codes = np.column_stack([np.linalg.inv(to_rgb), zero])
        how = (space.curve, to_light, tags.transfer, to_codes, layout.peak, layout.dtype)
        codes = from_space(source, membrane.corner, membrane.values, levels, 1 - c.keep, *how)[
            :, : membrane.shape[1]
        ]
        feather = _FEATHER * c.keep if c.feather is None else c.feather
        return pasted(background, under, box, codes, membrane.corner, feathered(matte, feather))

    def _suits(self, box: Box, landed: Box, whole: Box) -> bool:
        """Whether the last frame's box still has room round the mask, and not much too much."""
        least, most = landed.grown(RAY + self._slack, whole), landed.grown(2 * RAY + 8, whole)
        return least.grown(0, box) == least and box.grown(0, most) == box

    def _membrane_for(self, box: Box, inside: Array, cut_out: bool) -> Membrane:
        known = inside if cut_out else None
        last = self._membrane if box == self._box else None
        if self._slack and not cut_out:
            farthest = dilated(inside, 2 * self._slack)
            fits = (
                last and not (inside & ~last.inside).any() and not (last.inside & ~farthest).any()
            )
            inside = last.inside if last and fits else dilated(inside, self._slack)
        if last is None or not np.array_equal(last.inside, inside):
            last = Membrane(inside)
        last.known, self._box, self._membrane = known, box, last
        return last


def _in_space(frame: Frame, space: Space, primaries: str, relight: Floats | None = None) -> Array:
    tags = frame.tags
    matrix = space.from_rgb(primaries) @ rgb_to_rgb(tags.primaries, primaries)
    matrix = (matrix if relight is None else matrix @ relight) * peak_light(tags.transfer)
    picture = readable(frame.planes, frame.layout, (tags.matrix, tags.full_range))
    return to_space(picture, tags.transfer, matrix, space.curve)


def _solve(
    membrane: Membrane, source: Array, under: Frame, space: Space, c: BlendControls
) -> Array:
    primaries, pull = under.tags.primaries, None

    def mismatch(there: tuple[Array, Array], here: tuple[Array, Array]) -> Floats:
        given = source.reshape(3, -1).take(here[0] * source.shape[2] + here[1], 1)
        if not given.size:
            return given
        # As rows of a picture, since only these few pixels of the background are needed.
        rows, columns = (np.resize(x, (-(-len(x) // _ROW), _ROW)) for x in there)
        few = replace(under, planes=tuple(plane[rows, columns] for plane in under.planes))
        wanted = _in_space(few, space, primaries)[..., :_ROW].reshape(3, -1)[:, : given.shape[1]]
        return wanted / given - 1 if space.curve == "ratio" else wanted - given

    if c.gradients == "mixed":
        pull = _stronger_gradients(membrane, source, _in_space(under, space, primaries), space)
    return membrane.solve(mismatch, _TOLERANCE * space.code, pull)


def _stronger_gradients(membrane: Membrane, source: Array, target: Array, space: Space) -> Floats:
    """The pull on each pixel from the links where the background changes the more."""
    width, metric = membrane.inside.shape[1], space.metric.astype(np.float32)
    pull = np.zeros((3, *membrane.inside.shape), np.float32)
    for axis in (1, 2):
        ours, theirs = (np.diff(x[..., :width], axis=axis) for x in (source, target))
        sizes = [
            np.square(metric @ x.reshape(3, -1)).sum(0).reshape(x.shape[1:]) for x in (ours, theirs)
        ]
        extra = (theirs - ours) * (sizes[1] > sizes[0])
        pull.swapaxes(1, axis)[:, 1:] += extra.swapaxes(1, axis)
        pull.swapaxes(1, axis)[:, :-1] -= extra.swapaxes(1, axis)
    (top, left), (height, width) = membrane.corner, membrane.shape
    return (pull * membrane.inside)[:, top : top + height, left : left + width]
