"""Chapters 5 and 6 of the thesis."""

from itertools import permutations
from pathlib import Path

import numpy as np

from ccstream.calibration import world as spectra
from ccstream.calibration.sharpening import lighting_matrices
from ccstream.calibration.tables import gamut_of, model_lights
from ccstream.calibration.world import World
from ccstream.colour.transfer import Floats
from ccstream.light.estimators import perspective, two_lights
from tools.reproduce.common import load, table, thesis_world
from tools.score.measures import angle

_TRIALS = 40


def in_perspective(data: Path) -> str:
    days = [spectra.daylight(kelvin) for kelvin in (4800, 5500, 6500, 7500, 10000, 20000)]
    lights = np.vstack([spectra.named_lights(("E", "A", "B", "C")), days, spectra.black_body(2000)])
    world = World(
        load(data, "cameras/sony-dxc-930").T, spectra.colorchecker(), lights, spectra.WAVELENGTHS
    )
    colours, whites = world.colours / world.whites[0], world.whites / world.whites[0]
    surfaces, random, rows = gamut_of(colours[0]), np.random.default_rng(0), []
    for count in (4, 8, 12):
        errors = []
        for light in np.tile((1, 6, 9), _TRIALS):  # tungsten, cloud and blue sky
            seen = colours[light, random.integers(24, size=count)]
            maps: list[Floats] = [np.ones(2)]
            for allowed in (perspective.ANY_LIGHT, gamut_of(whites)):
                feasible = perspective.feasible_maps(seen, surfaces, allowed)[0]
                maps.append(perspective.largest_map(feasible, allowed))
            ours, theirs = (x[:, :2] / x[:, 2:] for x in (colours[light], colours[0]))
            maps += [
                perspective.mean_map(feasible),
                (ours * theirs).sum(0) / np.square(ours).sum(0),
            ]
            errors.append([np.median(angle(colours[light] * (*x, 1), colours[0])) for x in maps])
        rows.append([count, *np.median(errors, axis=0)])
    heads = [
        "Patches",
        "Nothing",
        "Surfaces alone",
        "With lights",
        "With lights, mean",
        "Best gains",
    ]
    return f"""### Chapter 5: Color in Perspective

The thesis shows bars from three photographs. They say that the method is far better than nothing,
that more patches help, and that the lights' gamut helps most where patches are few. Here random
ColorChecker patches are rendered for its Sony DXC-930 under A, D65 and a 20,000 K sky, with its
gamuts, and the figure is the median angle of the corrected patches in degrees. The third and fourth
columns choose the largest area, as it does. Unlike there, four patches with no gamut of lights are worse than nothing.

{table(heads, rows)}"""


def under_two_lights(data: Path) -> str:
    world = thesis_world(data)
    world = world.under(model_lights(world.wavelengths))
    colours, random, rows = world.colours, np.random.default_rng(0), []
    for count in (3, 6):
        for size in (2, 3, 5):
            lighting, basis = lighting_matrices(world, size), spectra.components(world.lights, size)
            errors: dict[int, list[float]] = {distance: [] for distance in range(1, 7)}
            for first, second in list(permutations(range(7), 2)) * _TRIALS:
                chips = random.choice(len(world.surfaces), count, replace=False)
                found = (
                    two_lights.solve(colours[first, chips], colours[second, chips], lighting)[1]
                    @ basis
                )
                cosine = abs(found @ world.lights[second]) / np.linalg.norm(found)
                errors[abs(first - second)].append(np.degrees(np.arccos(min(cosine, 1))))
            rows.append([f"{count} surfaces, {size} dimensions", *map(np.mean, errors.values())])
    passes = "passes" if two_lights.adds_information(lighting_matrices(world, 3)) else "fails"
    return f"""### Chapter 6: two lights

The mean angle in degrees between the second light's spectrum and the one that is found, by how far
apart the two are among seven black bodies. With 3 surfaces the thesis has 14 or less for two
dimensions from a distance of 3, about 18 for three, and over 50 for five; 6 surfaces improve the
first two. Ours are worse for three dimensions with 3 surfaces, and with 6 that model leads where the
lights are close. It {passes} the test of whether a change adds information.

{table(["Distance", *"123456"], rows)}"""


def section(data: Path) -> str:
    return f"{in_perspective(data)}\n\n{under_two_lights(data)}"
