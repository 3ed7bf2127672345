"""The estimators, by the names that users give."""

from collections.abc import Callable
from functools import partial

from ccstream.light.estimators.grey_edge import grey_edge
from ccstream.light.estimators.grey_pixel import grey_pixel
from ccstream.light.estimators.grey_world import grey_world
from ccstream.light.estimators.learned import learned
from ccstream.light.estimators.local_average import local_average
from ccstream.light.estimators.mixed import mixed
from ccstream.light.estimators.shades_of_grey import shades_of_grey
from ccstream.light.estimators.white_patch import white_patch
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

Estimator = Callable[[Thumbnail], Illuminant]


def auto(thumbnail: Thumbnail) -> Illuminant:
    """The model knows finished pictures; a sensor's linear data has colours of its own."""
    return white_patch(thumbnail) if thumbnail.transfer == "linear" else learned(thumbnail)


PAPER_METHODS: dict[str, Estimator] = {
    "local-divide": partial(local_average, removal="divide"),
    "local-subtract": partial(local_average, removal="subtract"),
    "local-shift": partial(local_average, removal="shift"),
}
ESTIMATORS: dict[str, Estimator] = {
    "auto": auto,
    "learned": learned,
    "mixed": mixed,
    "grey-world": grey_world,
    "white-patch": white_patch,
    "shades-of-grey": shades_of_grey,
    "grey-edge": grey_edge,
    "grey-pixel": grey_pixel,
    "local": local_average,
    **PAPER_METHODS,
}
METHODS = (*ESTIMATORS, "none")
