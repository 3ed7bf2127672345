"""Polygons as n×2 corners, anticlockwise. A half-plane (a, b, c) holds where ax + by + c ≥ 0."""

import numpy as np

from ccstream.colour.transfer import Floats


def hull(points: Floats) -> Floats:
    import cv2  # it is slow to import, and most methods do without

    return points[cv2.convexHull(points.astype(np.float32), returnPoints=False).ravel().astype(int)]


def half_planes(polygon: Floats) -> Floats:
    """Of a convex one."""
    corners = np.insert(polygon, 2, 1, axis=1)
    planes = np.cross(corners, np.roll(corners, -1, 0))
    return planes / (np.hypot(planes[:, :1], planes[:, 1:2]) + 1e-30)


def clipped(polygon: Floats, planes: Floats) -> Floats:
    """Its exact intersection with them, after Sutherland and Hodgman.

    The polygon need not be convex. Pieces that fall apart stay joined by edges without area.
    """
    planes = planes / (np.hypot(planes[:, :1], planes[:, 1:2]) + 1e-30)
    while len(polygon):
        depths = planes[:, :2] @ polygon.T + planes[:, 2:]
        worst = depths.min(1)
        if not (cutting := worst < -1e-9).any():
            break
        depth, planes = depths[worst.argmin()], planes[cutting]  # the rest have had their say
        following, after = np.roll(polygon, -1, 0), np.roll(depth, -1)
        crosses = (depth < 0) != (after < 0)
        share = depth / np.where(crosses, depth - after, 1)
        both = np.stack([polygon, polygon + share[:, None] * (following - polygon)], 1)
        polygon = both[np.stack([depth >= 0, crosses], 1)]
    return polygon


def subdivided(polygon: Floats, pieces: int) -> Floats:
    shares = np.arange(pieces)[:, None] / pieces
    return (polygon[:, None] + shares * (np.roll(polygon, -1, 0) - polygon)[:, None]).reshape(-1, 2)


def centroid(polygon: Floats) -> Floats:
    middle = polygon.mean(0)
    a, b = polygon - middle, np.roll(polygon, -1, 0) - middle
    areas = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    return middle if abs(areas.sum()) < 1e-9 else middle + areas @ (a + b) / (3 * areas.sum())
