"""Write the profile of a camera that makes finished sRGB pictures."""

from pathlib import Path

import numpy as np

import ccstream
from ccstream.calibration import world as spectra
from ccstream.calibration.from_spectra import world_of
from ccstream.calibration.tables import make_tables
from ccstream.colour.bases import basis_matrices
from ccstream.core.profile import VERSION, Profile
from ccstream.shadows.angle import USUAL

# A finished picture's cast is its light over the one that the camera was set for.
_SETTINGS = (6504, 4800, 3200)  # kelvin


def make() -> Profile:
    world, basis = world_of(spectra.srgb_sensors()), basis_matrices("sharp", "bt709")[0]
    settings = [(spectra.daylight if x > 4000 else spectra.black_body)(x) for x in _SETTINGS]
    lights, aims = (x @ world.sensors @ basis.T for x in (world.lights, np.array(settings)))
    casts = (lights / aims[:, None]).reshape(-1, 3) @ np.linalg.inv(basis).T
    return Profile(
        version=VERSION,
        made_from="the CIE 1931 observer, with the basis of a typical camera",
        theta=USUAL,
        basis="sharp",
        tables=make_tables(world, basis, casts),
    )


if __name__ == "__main__":
    path = Path(ccstream.__file__).parent / "core" / "generic_profile.json"
    path.write_bytes(make().to_bytes())
