"""Shadow-free pictures of arrays."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ccstream.api.arrays import to_frame
from ccstream.core import params
from ccstream.light.thumbnail import make_thumbnail
from ccstream.shadows.controls import EdgeControls, ProjectionControls

if TYPE_CHECKING:
    from ccstream.shadows.edges import Edges


def invariant(
    image: ArrayLike,
    theta: float | None = None,
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    mask: bool = False,
    **controls: Any,
) -> Any:
    """The shadow-free picture as H×W float32, unscaled; with `mask`, also where it is valid.

    `theta` is the camera's angle in degrees, and is found from the picture if not given.
    `controls` are angle, profile and denoise.
    """
    from ccstream.shadows.angle import best_angle, entropies, points_of
    from ccstream.shadows.projection import project

    given = params.build(ProjectionControls, {"theta": theta, **controls})
    frame = to_frame(image, order, transfer, primaries)
    theta = given.profile_theta() if given.theta is None else given.theta
    if theta is None:
        entropy = entropies(points_of(make_thumbnail(frame)), depth=frame.layout.depth)
        theta = best_angle(entropy, frame.tags.primaries, given.angle == "auto")
    projection = project(frame, theta, given.denoise)
    values = np.ascontiguousarray(projection.values)
    return (values, projection.valid > 0) if mask else values


def invariant_angle(
    images: Sequence[ArrayLike],
    method: str = "auto",
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    corners: Any = None,
    grid: tuple[int, int] | None = None,
) -> float:
    """A camera's theta in degrees, from a list of its pictures. `method` is auto, entropy or chart.

    A chart has `grid` patches across and down, 6 by 4 if not given. It fills each picture, or lies
    within `corners`: four points clockwise from its top left, once or for each picture.
    """
    from ccstream.shadows.survey import Survey

    survey = Survey(method, grid)
    pictures = [images] if isinstance(images, np.ndarray) and images.ndim == 3 else list(images)
    for image, chart in zip(pictures, survey.corners_for(corners, len(pictures)), strict=True):
        survey.add(to_frame(image, order, transfer, primaries), chart)
    return survey.theta()


def edges(
    image: ArrayLike,
    scale: float = 2.0,
    transfer: str = "srgb",
    *,
    order: str = "rgb",
    primaries: str | None = None,
    denoise: float = 1.0,
) -> "Edges":
    """The edges between materials, at a sigma of `scale` pixels.

    The result has `strength`, `lambda_x`, `lambda_y`, `lambda_lambda_x` and `lambda_lambda_y`.
    """
    from ccstream.shadows.edges import find_edges

    given = params.build(EdgeControls, {"scale": scale, "denoise": denoise})
    return find_edges(to_frame(image, order, transfer, primaries), given.scale, given.denoise)
