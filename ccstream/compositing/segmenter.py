"""Cut an object out by its colours' distances, and follow it from frame to frame.

This is an active contour in the convex form of Chan, Esedoglu and Nikolova: each side has a model
of its colours, and the contour's length costs less along edges. In Chong's space a change of light
moves all colours alike, so nothing here needs tuning to the light.
"""

from typing import NamedTuple

import cv2
import numpy as np

from ccstream.colour.chong import FLOOR
from ccstream.colour.transfer import TRANSFERS, Floats
from ccstream.colour.ycbcr import coding
from ccstream.compositing.masks import dilated
from ccstream.compositing.placing import box_of
from ccstream.compositing.spaces import SPACES, Space
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame
from ccstream.light.thumbnail import make_thumbnail

SIDE = 256  # cells along the longer side; the contour is then refined on the pixels
_CLUSTERS, _MOST_SAMPLES = 20, 3000
# Just noticeable differences: the least spread of a cluster. Less tells shades of one wall apart.
_NOISE = 1.5
_EDGE = 4.0  # likewise: a step between cells that halves the cost of the contour there
_MOST_EVIDENCE = 4.0  # ln odds that one cell may give
_LENGTH = 4.0  # ln odds that a cell's length of contour costs, where there is no edge
_STEPS = 40
_NEW_LAMP = 3.0  # just noticeable differences that the whole picture moves by in one frame
_HABIT = 1.5  # ln odds that a cell is on the side where it is expected
_SMALL_HOLE = 0.025  # of the object's area
_DOUBT = 0.015  # of the longer side: how far out the expected outline may be
_REACH = 0.08  # of the longer side: how far from where it is expected an object is looked for


class Model(NamedTuple):
    """A mixture of Gaussians."""

    means: Floats  # k×3
    whitening: Floats  # k×3×3
    weights: Floats  # k, as logarithms and with each one's normalisation

    def costs(self, colours: Floats) -> Floats:
        """k×n, for n×3 colours."""
        spread = self.whitening @ (colours.T - self.means[..., None])
        return 0.5 * np.square(spread).sum(1) - self.weights[:, None]


class Segmenter:
    def __init__(self, start: Array, generous: bool, space: Space = SPACES["chong"]) -> None:
        """`start` is a rough bool mask of any size. If `generous`, it holds all of the object."""
        self._start, self._generous, self._space = start, generous, space
        self._models: tuple[Model, Model] | None = None  # the object's and its surroundings'
        self._speed = np.zeros(2)

    def __call__(self, frame: Frame, smoothness: float = 1.0) -> Array:
        """The mask, of 0 and 255."""
        colours = self._in_space(make_thumbnail(frame, SIDE).rgb, frame)
        size = colours.shape[1::-1]
        if np.ptp(colours[::2, ::2].reshape(-1, 3), axis=0).max() < _EDGE:  # black, say: wait
            return np.zeros((frame.height, frame.width), np.uint8)
        if self._models is None:
            inside = (
                cv2.resize(self._start.astype(np.float32), size, interpolation=cv2.INTER_AREA) > 0.4
            )
            if inside.all() or not inside.any():
                raise UsageError("the start must cover some of the picture and not all; change it")
            allowed = inside if self._generous else _grown(inside, _REACH)
            if self._generous:
                inside = _unlike_the_rest(colours, inside)
            for step in range(5):
                self._models = self._fitted(
                    colours,
                    inside,
                    self._models,
                    allowed if self._generous and step < 2 else inside,
                )
                inside = self._contour(colours, allowed, inside, smoothness)
        else:
            inside = self._followed(colours, smoothness)
        self._inside, self._colours = inside, colours
        return self._refined(frame, inside)

    def _followed(self, colours: Floats, smoothness: float) -> Array:
        assert self._models
        size = colours.shape[1::-1]
        before = cv2.resize(self._inside.view(np.uint8), size, interpolation=cv2.INTER_NEAREST)
        shift = np.median((colours - cv2.resize(self._colours, size))[::4, ::4].reshape(-1, 3), 0)
        first, second = (model._replace(means=model.means + shift) for model in self._models)
        self._models = first, second
        move = np.column_stack([np.eye(2), self._speed])
        expected = cv2.warpAffine(before, move, size, flags=cv2.INTER_NEAREST).view(bool)
        core = ~_grown(~expected, _DOUBT)
        if np.linalg.norm(shift) > _NEW_LAMP and core.any():
            # Bold and dark colours stray from the common shift, so learn them again.
            self._models = self._fitted(colours, core, self._models, _grown(expected, _DOUBT))
        # An object that has been lost may come back anywhere.
        allowed = _grown(expected, _REACH) if expected.any() else np.ones_like(expected)
        inside = self._contour(colours, allowed, expected, smoothness, _HABIT * expected.any())
        self._speed = np.zeros(2)
        if inside.any() and before.any():
            self._speed = _centre(inside) - _centre(before)
            # The object's model is not learnt from its own outline, or a leak would feed itself.
            around = ~_grown(inside, _DOUBT) & _is_pure(colours)
            if around.any():
                self._models = self._models[0], _fit(colours[around], self._models[1])
        return inside

    def _fitted(
        self, colours: Floats, inside: Array, old: tuple[Model, Model] | None, doubtful: Array
    ) -> tuple[Model, Model]:
        around, pure = ~doubtful, _is_pure(colours)
        sides = [side & pure & ~_grown(~side, 0) for side in (inside, around)]
        sides = [
            best if best.any() else side for best, side in zip(sides, (inside, around), strict=True)
        ]
        first, second = (
            _fit(colours[side], old[i] if old else None) if side.any() or not old else old[i]
            for i, side in enumerate(sides)
        )
        return first, second

    def _evidence(self, colours: Floats) -> Floats:
        """For the object, as ln odds."""
        assert self._models
        own, other = (model.costs(colours.reshape(-1, 3)).min(0) for model in self._models)
        return np.clip(other - own, -_MOST_EVIDENCE, _MOST_EVIDENCE).reshape(colours.shape[:-1])

    def _contour(
        self, colours: Floats, allowed: Array, guess: Array, smoothness: float, habit: float = 0
    ) -> Array:
        area = box_of(_grown(allowed, 0)).slices()
        evidence = self._evidence(colours[area]) + habit * (2 * guess[area].astype(np.float32) - 1)
        evidence = np.where(allowed[area], evidence, np.float32(-100))
        inside = np.zeros_like(allowed)
        inside[area] = _shortest(evidence, colours[area], guess[area], _LENGTH * smoothness)
        count, parts = cv2.connectedComponents(inside.view(np.uint8))
        # Of the pieces, keep those that are mostly where the object was; else the largest.
        sizes = np.bincount(parts.ravel(), minlength=count)[1:]
        kept = np.bincount(parts[guess], minlength=count)[1:] > 0.2 * sizes
        kept = (
            kept & (sizes > 0.05 * sizes.max(initial=0))
            if kept.any()
            else sizes == sizes.max(initial=0)
        )
        return _filled(np.concatenate([[False], kept]).take(np.asarray(parts, np.intp)))

    def _refined(self, frame: Frame, inside: Array) -> Array:
        soft = cv2.GaussianBlur(inside.view(np.uint8) * np.uint8(255), (3, 3), 0)
        mask = cv2.resize(soft, (frame.width, frame.height))
        rows, columns = np.divmod(np.flatnonzero(cv2.inRange(mask, 40, 215)), frame.width)  # type: ignore[call-overload]
        evidence = self._evidence(self._in_space(_light_at(frame, rows, columns), frame))
        mask[rows, columns] = np.clip(
            mask[rows, columns] + evidence * (100 / _MOST_EVIDENCE), 0, 255
        )
        return cv2.threshold(cv2.medianBlur(mask, 3), 127, 255, cv2.THRESH_BINARY)[1]

    def _in_space(self, light: Floats, frame: Frame) -> Floats:
        space = self._space
        values = np.maximum(light @ space.from_rgb(frame.tags.primaries).T.astype(np.float32), 0)
        return (_CURVES[space.curve](values) @ space.metric.T).astype(np.float32)


_CURVES = {
    "log": lambda x: np.log(x + FLOOR),
    "gamma": TRANSFERS["srgb"].encode,
    "lab": lambda x: np.where(x < (6 / 29) ** 3, x * (841 / 108) + 4 / 29, np.cbrt(x)),
}


def _filled(inside: Array) -> Array:
    """Without its small holes, which are mostly highlights."""
    gaps = np.asarray(cv2.connectedComponents((~inside).view(np.uint8), connectivity=4)[1], np.intp)
    return inside | (np.bincount(gaps.ravel()) < _SMALL_HOLE * inside.sum()).take(gaps)


def _is_pure(colours: Floats) -> Array:
    """Cells on an edge are mixtures, which would smear a model over colours that nothing has."""
    steps = cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
    sizes = cv2.blur(steps @ np.ones(3, np.float32), (2, 2))
    return sizes <= max(np.quantile(sizes[::2, ::2], 0.7), _EDGE)


def _unlike_the_rest(colours: Floats, box: Array) -> Array:
    """The part of a box whose colours are rare outside it, and a tenth of it at least."""
    outside = ~box & _is_pure(colours)
    model = _fit(colours[outside if outside.any() else ~box], None)
    costs = model.costs(colours.reshape(-1, 3)).min(0).reshape(box.shape)
    excess = np.clip(costs - np.quantile(costs[~box], 0.85), -_MOST_EVIDENCE, _MOST_EVIDENCE)
    excess = cv2.medianBlur(excess.astype(np.float32), 5)
    unlike = box & (excess >= min(np.quantile(excess[box], 0.9), 1))
    # What that encloses starts as object too. A real hole is given back once both have models.
    _, parts = cv2.connectedComponents((~unlike).view(np.uint8), connectivity=4)
    return box & ~np.isin(parts, np.unique(parts[~box]))


def _fit(colours: Floats, old: Model | None) -> Model:
    colours = colours[:: len(colours) // _MOST_SAMPLES + 1]
    owners = np.zeros(len(colours), np.intp) if old is None else old.costs(colours).argmin(0)
    groups = [colours[owners == k] for k in np.unique(owners)]
    while len(groups) < _CLUSTERS:  # split the one that is widest, across its length
        spreads = [np.linalg.eigh(np.cov(group.T, bias=True)) for group in groups]
        widest = int(
            np.argmax([values[2] * len(x) for (values, _), x in zip(spreads, groups, strict=True)])
        )
        if spreads[widest][0][2] < (_NOISE / 3) ** 2:
            break
        group = groups.pop(widest)
        beyond = (group - group.mean(0)) @ spreads[widest][1][:, 2] > 0
        groups += [group[beyond], group[~beyond]]
    for _ in range(0 if old else 2):  # let each colour go to the cluster that suits it
        owners = _model_of(groups).costs(colours).argmin(0)
        groups = [colours[owners == k] for k in np.unique(owners)]
    return _model_of(groups)


def _model_of(groups: list[Floats]) -> Model:
    spread = np.array([np.cov(group.T, bias=True) for group in groups]) + _NOISE**2 * np.eye(3)
    whitening = np.linalg.inv(np.linalg.cholesky(spread))
    shares = np.array([len(group) for group in groups]) / sum(map(len, groups))
    weights = np.log(shares * np.linalg.det(whitening))
    parts = (np.array([group.mean(0) for group in groups]), whitening, weights)
    return Model(*(part.astype(np.float32) for part in parts))


def _shortest(evidence: Floats, colours: Floats, guess: Array, length: float) -> Array:
    """The region of most evidence less its contour's cost, by Chambolle and Pock's steps."""
    limits = [
        length / (1 + np.square(np.diff(colours, axis=axis)).sum(-1) / _EDGE**2) for axis in (0, 1)
    ]
    flows = [np.zeros_like(limit) for limit in limits]
    region = ahead = (0.5 * guess + 0.5 * (evidence > 0)).astype(np.float32)
    for _ in range(_STEPS):
        push = evidence.copy()
        for axis, (flow, limit) in enumerate(zip(flows, limits, strict=True)):
            np.clip(flow + np.diff(ahead, axis=axis), -limit, limit, out=flow)
            push.swapaxes(0, axis)[:-1] += flow.swapaxes(0, axis)
            push.swapaxes(0, axis)[1:] -= flow.swapaxes(0, axis)
        last, region = region, np.clip(region + push / 8, 0, 1)
        ahead = 2 * region - last
    return region > 0.5


def _grown(mask: Array, share: float) -> Array:
    """By a share of the longer side, and one cell at least."""
    return dilated(mask, max(round(share * max(mask.shape)), 1))


def _centre(mask: Array) -> Floats:
    return np.argwhere(mask).mean(0)[::-1]


def _light_at(frame: Frame, rows: Array, columns: Array) -> Floats:
    (across, down), tags = frame.layout.chroma_shift, frame.tags
    to_rgb, zero = coding(tags.matrix, tags.full_range, frame.layout.depth)
    codes = [
        frame.channel(name)[(rows >> down, columns >> across) if name in "uv" else (rows, columns)]
        for name in frame.layout.family
    ]
    coded = np.clip((np.column_stack(codes) - zero) @ to_rgb.T, 0, 1)
    return TRANSFERS[tags.transfer].decode(coded.astype(np.float32))
