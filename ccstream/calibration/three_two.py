"""The basis in which gains are exact if lights have three dimensions and surfaces two.

Section 3.3 of Finlayson, "Coefficient Color Constancy".
"""

import numpy as np

from ccstream.calibration.sharpening import diagonalising
from ccstream.calibration.world import World, components
from ccstream.colour.transfer import Floats


def three_two(world: World) -> Floats:
    lights, surfaces = components(world.lights, 3), components(world.surfaces, 2)
    first, second = np.einsum("sw,wk,lw->skl", surfaces, world.sensors, lights)
    return diagonalising(second @ np.linalg.inv(first))
