"""Tables for a camera whose curves are not known, from a stand-in that sees much as it does."""

import numpy as np

from ccstream.calibration import world as spectra
from ccstream.calibration.from_spectra import world_of
from ccstream.calibration.tables import make_tables
from ccstream.colour.transfer import Floats
from ccstream.core.profile import Tables

# Nothing says how warm the lights were that it has seen, so their mean may be any of these.
_MEAN_KELVINS = (3400, 4500, 6500)


def tables_like(to_srgb: Floats, basis: Floats, whites: Floats) -> Tables:
    """`to_srgb` is from the camera's balanced colours; `whites` are the lights it has seen."""
    sensors = spectra.srgb_sensors() @ np.linalg.inv(to_srgb).T
    mean = np.exp(np.log(whites).mean(0))
    worlds = [world_of(sensors * mean / (spectra.black_body(x) @ sensors)) for x in _MEAN_KELVINS]
    return make_tables(worlds[1], basis, np.vstack([whites, *(world.whites for world in worlds)]))
