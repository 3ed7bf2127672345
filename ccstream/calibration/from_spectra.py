"""A profile from a camera's spectral sensitivities."""

from dataclasses import replace

import numpy as np

from ccstream.calibration import choosing
from ccstream.calibration import world as spectra
from ccstream.calibration.colour_matrix import balanced, differences
from ccstream.calibration.results import Result, Swatches
from ccstream.calibration.tables import make_tables, rounded
from ccstream.calibration.world import World
from ccstream.colour.transfer import Floats
from ccstream.core.profile import VERSION, Adaptation, Profile
from ccstream.light.estimators.adapted import UNFITTED
from ccstream.shadows.angle import calibrate
from ccstream.shadows.plane import to_plane

_USUAL_KELVIN = 4800  # between lamps and daylight


def world_of(sensors: Floats) -> World:
    return World(sensors, spectra.common_surfaces(), spectra.common_lights(), spectra.WAVELENGTHS)


def from_spectra(sensors: Floats, method: str | None, white: Floats | None = None) -> Result:
    """`white` is what the camera gives for grey in daylight, if the curves are not to scale."""
    daylight = spectra.daylight(6504) @ sensors
    sensors = sensors / daylight.max() if white is None else sensors / daylight * white / max(white)
    world = world_of(sensors)
    scale = 1 / world.whites[0]
    smooth = replace(world, sensors=sensors * scale, lights=spectra.smooth_lights())
    truth = spectra.true_colours(world.surfaces)
    fit = choosing.best_fit(
        choosing.from_spectra(smooth), method, world.colours, world.whites, truth, scale
    )
    places = to_plane(world.under(smooth.lights).colours, "linear")
    profile = Profile(
        version=VERSION,
        made_from=f"spectral sensitivities, with the basis {fit.method}",
        theta=round(calibrate(places, np.ones(places.shape[:2])).theta, 2),
        basis=rounded(fit.basis),
        matrix=rounded(fit.matrix),
        learned=unfitted(spectra.daylight(_USUAL_KELVIN) @ sensors),
        tables=make_tables(world, fit.basis, world.whites),
    )
    trial = replace(
        world, surfaces=spectra.colorchecker(), lights=spectra.named_lights(spectra.TRIAL_LIGHTS)
    )
    swatches = Swatches(
        balanced(trial.colours, trial.whites, np.eye(3)),
        fit.corrected(trial.colours, trial.whites),
        spectra.true_colours(trial.surfaces),
    )
    return Result(profile, [summary(swatches, "a ColorChecker under 6 other lights")], swatches)


def unfitted(usual: Floats) -> Adaptation:
    return Adaptation(
        basis="identity", centre=rounded(np.log(usual[::2] / usual[1])), weights=rounded(UNFITTED)
    )


def summary(swatches: Swatches, trial: str) -> str:
    before, after = (
        differences(x, swatches.truth).mean() for x in (swatches.before, swatches.after)
    )
    return f"mean CIEDE2000 of {trial}: {before:.2f} before, {after:.2f} after"
