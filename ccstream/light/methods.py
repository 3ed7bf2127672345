"""The estimators, by the names that users give."""

from collections.abc import Callable
from functools import partial

from ccstream.core.profile import Profile
from ccstream.light.estimators.adapted import adapted
from ccstream.light.estimators.camera import Camera
from ccstream.light.estimators.crule import crule
from ccstream.light.estimators.grey_edge import grey_edge
from ccstream.light.estimators.grey_pixel import grey_pixel
from ccstream.light.estimators.grey_world import grey_world
from ccstream.light.estimators.learned import USUAL_CAUTION, learned
from ccstream.light.estimators.local_average import local_average
from ccstream.light.estimators.manifold import manifold
from ccstream.light.estimators.mixed import mixed
from ccstream.light.estimators.perspective import perspective
from ccstream.light.estimators.s_crule import s_crule
from ccstream.light.estimators.shades_of_grey import shades_of_grey
from ccstream.light.estimators.two_lights import TwoLights
from ccstream.light.estimators.white_patch import white_patch
from ccstream.light.illuminant import Illuminant
from ccstream.light.thumbnail import Thumbnail

Estimator = Callable[[Thumbnail], Illuminant]

PAPER_METHODS: dict[str, Estimator] = {
    "local-divide": partial(local_average, removal="divide"),
    "local-subtract": partial(local_average, removal="subtract"),
    "local-shift": partial(local_average, removal="shift"),
}
ESTIMATORS: dict[str, Estimator] = {
    "auto": learned,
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
# Each makes an estimator from what is known of the camera, and from `auto` to fall back on.
CALIBRATED: dict[str, Callable[[Camera, Estimator], Estimator]] = {
    "gamut": lambda camera, _: partial(crule, camera),
    "s-crule": lambda camera, _: partial(s_crule, camera),
    "perspective": lambda camera, _: partial(perspective, camera),
    "perspective-max": lambda camera, _: partial(perspective, camera, choice="max"),
    "two-lights": lambda camera, auto: TwoLights(camera, 2, auto),
    "two-lights-3": lambda camera, auto: TwoLights(camera, 3, auto),
    "two-lights-5": lambda camera, auto: TwoLights(camera, 5, auto),
    "manifold": lambda camera, _: partial(manifold, camera),
}
METHODS = (*ESTIMATORS, *CALIBRATED, "none")
DESCRIPTIONS = {
    "auto": "The default. It is the same as the method learned.",
    "learned": "A small network judges the light, and leaves a picture that looks right alone.",
    "mixed": "As auto, for a room with two lights, such as a lamp and a window.",
    "grey-world": "The picture's mean colour is taken to be grey.",
    "white-patch": "The brightest values are taken to be white.",
    "shades-of-grey": "Between grey-world and white-patch.",
    "grey-edge": "The mean colour of edges is taken to be grey.",
    "grey-pixel": "The light is read from the pixels that are most likely to be grey.",
    "local": "Grey-world for each part of the picture.",
    "local-divide": "Ebner's local method, which evens out brightness too.",
    "local-subtract": "Ebner's local method that subtracts the average colour.",
    "local-shift": "Ebner's local method that shifts colours towards grey.",
    "gamut": "For raw sensors: the light under which every colour is a possible surface.",
    "s-crule": "For raw sensors: a rough form of gamut that uses the two main colours.",
    "perspective": "For raw sensors: gamut on chromaticities, with the mean possible light.",
    "perspective-max": "As perspective, with the light that leaves the most colour.",
    "two-lights": "For raw sensors: solved from one view before and after a change of light.",
    "two-lights-3": "As two-lights, with a model of light that has three dimensions.",
    "two-lights-5": "As two-lights, with five dimensions.",
    "manifold": "For raw sensors: the picture's colours vote among candidate lights.",
    "none": "Change nothing.",
}
# These ask the network, and so have a use for the control `caution`.
CAUTIOUS_METHODS = ("auto", "learned", "mixed", "two-lights", "two-lights-3", "two-lights-5")


def make_estimator(
    method: str, profile: Profile | None, caution: float = USUAL_CAUTION
) -> Estimator:
    if method in CALIBRATED:
        return CALIBRATED[method](Camera(profile), make_estimator("auto", profile, caution))
    if method == "mixed":
        return partial(mixed, caution=caution)
    if method not in ("auto", "learned"):
        return ESTIMATORS[method]
    if profile and profile.learned:
        return partial(adapted, profile.learned)
    return partial(learned, caution=caution)
