"""How much of a marked shadow's edge is left in a picture that should have none."""

from pathlib import Path

import cv2
import numpy as np

from tools.score.measures import Array
from tools.score.subjects import Still


def score_shadows(flatten: Still, data: Path) -> dict[str, float]:
    steps = []
    for path in sorted(data.glob("shadows/*.mask.png")):
        photo = cv2.imread(str(path).replace(".mask.png", ".jpg"), cv2.IMREAD_COLOR_RGB)
        mask = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
        assert photo is not None and mask is not None
        steps += _step(flatten(photo), mask > 127)
    return {"median step": float(np.median(steps)), "mean step": float(np.mean(steps))}


def _step(plane: Array, shadow: Array) -> list[float]:
    """As a share of the picture's 5 to 95% range; none where the shadow is too thin to tell."""
    plane = cv2.GaussianBlur(plane.astype(np.float32), (0, 0), 1.5)
    (inner, reached), (outer, also_reached) = (_beside_edge(plane, x) for x in (shadow, ~shadow))
    gaps = np.abs(inner - outer)[reached & also_reached]
    spread = np.ptp(np.percentile(plane, (5, 95)))
    return [float(np.median(gaps) / spread) if spread else 1.0] if gaps.size else []


def _beside_edge(plane: Array, side: Array) -> tuple[Array, Array]:
    """The local mean of the pixels 3 to 12 deep into one side, and where enough are near."""
    depth = cv2.distanceTransform(side.astype(np.uint8), cv2.DIST_L2, 3)
    strip = np.where((depth > 3) & (depth < 12), np.float32(1), np.float32(0))
    total, share = (cv2.GaussianBlur(x, (0, 0), 8) for x in (plane * strip, strip))
    return total / (share + 1e-6), share > 0.1
