"""The smooth correction that makes a foreground meet its background.

After Pérez, Gangnet and Blake, "Poisson Image Editing". The result is the foreground plus this,
so with plain gradients it is harmonic, and only the mismatch along the mask's edge is needed.
"""

from collections.abc import Callable

import cv2
import numpy as np

from ccstream.colour.transfer import Floats
from ccstream.core.frame import Array
from ccstream.kernels.poisson import Grid

# The mismatch, as 3×n, between the background at some pixels and the foreground at others.
Mismatch = Callable[[tuple[Array, Array], tuple[Array, Array]], Floats]

RAY = 16  # pixels beyond the mask in which stripes are looked for
_STRETCH, _RAY_SPACING = 32, 4  # pixels of edge that are judged together; links between rays
_WINDOW = np.hanning(RAY + 2)[1:-1].astype(np.float32) / np.float32((RAY + 1) / 2)
_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])


class Membrane:
    """For one mask. It keeps its last solution, from which the next frame's starts."""

    def __init__(self, inside: Array) -> None:
        """`inside` is bool, and covers the patches."""
        self.inside, self.cycles = inside, 0
        self.known: Array | None = None  # where the foreground has a picture, if not everywhere
        left, top, width, height = cv2.boundingRect(inside.view(np.uint8))
        self.corner, self.shape = (top, left), (height, width)
        across, down = inside[:, :-1] != inside[:, 1:], inside[:-1] != inside[1:]
        links = []  # from a pixel of the mask to one that is not, by direction
        for kind, crossing in ((0, across), (2, down)):
            y, x = np.divmod(np.flatnonzero(crossing), max(crossing.shape[1], 1))
            back = ~inside[y, x]
            step = _DIRECTIONS[kind]
            links.append(np.stack([y + back * step[0], x + back * step[1], kind + back]))
        y, x, self._kinds = np.hstack(links)
        self._inner, self._steps = (y, x), _DIRECTIONS[self._kinds].T
        self._cells = (y - top, x - left)
        self._grid = Grid(inside[top : top + height, left : left + width], self._cells, 3)
        self.values = self._grid.values  # 3×h×pitch over the mask's box, less their levels

    def solve(self, mismatch: Mismatch, tolerance: float, pull: Floats | None = None) -> Array:
        """Update `values`, and return the three levels.

        `pull` is the divergence of any gradients that are to differ from the foreground's.
        """
        outer = (self._inner[0] + self._steps[0], self._inner[1] + self._steps[1])
        beside = outer
        if self.known is not None:  # where it has no picture, the foreground goes on as it was
            rows, columns = np.where(self.known[outer], outer, self._inner)
            beside = rows, columns
        edge = mismatch(outer, beside)
        edge += self._past_stripes(mismatch)
        # Solving only for what differs from the mean takes a cycle or two off.
        levels = edge.mean(1) if edge.size else np.zeros(3, np.float32)
        self.cycles = 0
        for channel in range(3):
            right_side = self._grid.right_side()
            np.add.at(right_side, self._cells, edge[channel] - levels[channel])
            if pull is not None and edge.size:
                right_side += pull[channel]
            self.cycles += self._grid.solve(channel, tolerance)
        return levels

    def _past_stripes(self, mismatch: Mismatch) -> Floats:
        """What to add to each link's mismatch, so that it is the mean over any fine stripes.

        Where an edge of the mask runs along stripes, moving it by a pixel would flip the whole
        edge, and the whole inside with it. Nothing else is changed: rays must alternate, and
        their neighbours must agree.
        """
        (y, x), limits = self._inner, np.array(self.inside.shape)[:, None, None]
        stretches = ((y // _STRETCH) * (limits[1].item() // _STRETCH + 1) + x // _STRETCH) * 4
        names, stretch = np.unique(stretches + self._kinds, return_inverse=True)
        some = np.flatnonzero((y + x) % _RAY_SPACING == 0)
        rays = np.stack([y, x])[:, some, None] + self._steps[:, some, None] * np.arange(1, RAY + 1)
        clear = ((rays >= 0) & (rays < limits)).all((0, 2))
        rays, some = rays[:, clear], some[clear]
        blocked = self.inside[rays[0], rays[1]]
        clear = ~(blocked if self.known is None else blocked | ~self.known[rays[0], rays[1]]).any(1)
        places, owners = (rays[0, clear].ravel(), rays[1, clear].ravel()), stretch[some[clear]]
        profiles = mismatch(places, places).reshape(3, -1, RAY).transpose(1, 0, 2)
        profiles = profiles - (profiles @ _WINDOW)[..., None]

        counts = np.bincount(owners, minlength=len(names))
        cells = (3 * RAY * owners[:, None] + np.arange(3 * RAY)).ravel()
        sums = np.bincount(cells, profiles.ravel(), 3 * RAY * len(names)).reshape(-1, 3, RAY)
        means = sums / np.maximum(counts, 1)[:, None, None]
        power = np.bincount(owners, np.square(profiles).sum((1, 2)), len(names)) / np.maximum(
            counts, 1
        )
        agreement = np.square(means).sum((1, 2)) / (power + 1e-9) * (counts > 2)
        turns = np.abs(np.diff(means)).sum((1, 2)) / (np.ptp(means, axis=2).sum(1) + 1e-3)
        share = np.clip((agreement - 0.65) / 0.15, 0, 1) * np.clip((turns - 2.5) / 0.4, 0, 1)
        return (-share[:, None] * means[..., 0]).T[:, stretch].astype(np.float32)
