"""Each method is exact where its paper says that it is, and holds up where it is not."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
import scipy.optimize
from camera_support import AT, calibrated, curves, mosaic, white_of
from hypothesis import given
from hypothesis import strategies as st
from scenes import degrees

import ccstream
from ccstream.calibration import channels, sharpening
from ccstream.calibration import world as spectra
from ccstream.calibration.chong import fit_a, fit_b
from ccstream.calibration.three_two import three_two
from ccstream.colour.chong import A
from ccstream.light import polygons
from ccstream.light.estimators import manifold, perspective, two_lights
from ccstream.light.estimators.crule import largest_gains
from ccstream.light.estimators.s_crule import plane_light
from tools.reproduce import bases, funt
from tools.reproduce.common import thesis_world

TABLES = calibrated().profile.tables.arrays
seeds = st.integers(0, 10**6)


def world(lights, surfaces):
    """Whose spectra have that many dimensions."""

    def flattened(rows, count):
        basis = spectra.components(rows, count)
        return rows @ basis.T @ basis

    return spectra.World(
        curves(),
        flattened(spectra.colorchecker(), surfaces),
        flattened(spectra.smooth_lights(), lights),
        AT,
    )


def gains_error(seen, basis):
    sharp = seen.colours @ basis.T
    ratios = sharp / sharp[0]
    return np.abs(ratios / ratios[:, 20:21] - 1).max()


@pytest.mark.parametrize(
    "dimensions, fit",
    [
        ((2, 3), sharpening.perfect),
        ((3, 2), three_two),
        ((2, 3), lambda x: sharpening.data_based(x.colours)),
        ((3, 2), lambda x: fit_b(x.colours)[0]),
    ],
)
def test_gains_are_exact_in_the_papers_worlds(dimensions, fit):
    assert (
        gains_error(world(*dimensions), fit(world(*dimensions)))
        < 1e-5
        < 0.02
        < gains_error(world(*dimensions), np.eye(3))
    )


@pytest.mark.parametrize(
    "fit", [sharpening.sensor_based, channels.maximum_ignorance, channels.calibrated]
)
def test_narrow_bands_that_were_mixed_are_found_again(fit):
    mix = np.array([[1, 0.5, 0.1], [0.4, 1, 0.2], [0.1, 0.3, 1]])
    bands = (AT[:, None] == (610, 540, 450)).astype(float)
    found = fit(replace(world(9, 20), sensors=bands @ mix.T))
    assert np.allclose(
        sharpening.tidied((found[0] if isinstance(found, tuple) else found) @ mix),
        np.eye(3),
        atol=1e-6,
    )


def test_complex_eigenvectors_give_a_real_basis():
    basis = sharpening.diagonalising(np.array([[1, -0.3, 0], [0.3, 1, 0], [0, 0, 2]]))
    assert basis.dtype == float and np.linalg.cond(basis) < 2


def test_chong_s_a_is_recovered_from_its_own_distances_and_b_stays_positive():
    steps = np.random.default_rng(0).normal(0, 0.05, (40, 3))
    found = fit_a(steps, np.linalg.norm(steps @ A.T, axis=1))
    assert np.allclose(found.T @ found, A.T @ A)
    seen = world(9, 20)
    assert (curves() @ fit_b(seen.colours)[0].T).min() < -0.01
    assert (curves() @ fit_b(seen.colours, curves())[0].T).min() > -1e-5


@given(seeds)
def test_clipping_agrees_with_opencv(seed):
    a, b = (polygons.hull(x) for x in np.random.default_rng(seed).random((2, 8, 2)))
    ours = polygons.clipped(a, polygons.half_planes(b)).astype("f4")
    expected = cv2.intersectConvexConvex(a.astype("f4"), b.astype("f4"))[0]
    assert (cv2.contourArea(ours) if len(ours) else 0) == pytest.approx(expected, abs=1e-5)


@given(seeds)
def test_the_feasible_maps_are_those_that_a_search_finds(seed):
    random, surfaces, lights = np.random.default_rng(seed), TABLES["surfaces"], TABLES["lights"]
    mixes = [random.dirichlet([0.3] * len(x), n) @ x for x, n in ((surfaces, 5), (lights, 1))]
    colours = np.insert(mixes[0] * mixes[1], 2, 1, axis=1)
    maps, paling = perspective.feasible_maps(colours, surfaces, lights)

    def depth(polygon, points):
        return (np.insert(points, 2, 1, axis=-1) @ polygons.half_planes(polygon).T).min(-1)

    tried = np.exp(random.uniform(*np.log([maps.min(0) * 0.8, maps.max(0) * 1.2]), (300, 2)))
    margins = np.minimum(
        depth(lights, 1 / tried), depth(surfaces, tried[:, None] * colours[:, :2]).min(1)
    )
    inside = np.array([cv2.pointPolygonTest(maps.astype("f4"), x, False) > 0 for x in tried])
    clear = np.abs(margins) > 0.02
    assert paling == 0 and np.array_equal(inside[clear], margins[clear] > 0)
    assert (
        perspective.largest_map(maps, lights).prod() >= tried[inside].prod(1).max(initial=0) - 1e-9
    )


def test_noise_that_empties_the_feasible_set_degrades_it_gracefully(tmp_path):
    Path("p.json").write_bytes(calibrated().profile.to_bytes())
    lights = []
    for boldness in (1, 1.5, 2, 3):  # as noise or a tone curve makes colours too bold to be real
        picture = (mosaic(3000) / white_of(3000)) ** boldness * white_of(3000)
        lights.append(ccstream.estimate(picture, "perspective", "linear", profile="p.json"))
    assert max(degrees(x.rgb, white_of(3000)) for x in lights) < 0.4 * degrees(
        np.ones(3), white_of(3000)
    )
    assert lights[-1].confidence < lights[0].confidence


@given(seeds)
def test_crule_finds_the_volume_that_a_solver_does(seed):
    colours, facets = np.random.default_rng(seed).uniform(0.05, 1, (8, 3)), TABLES["facets"]
    limits = (facets[:, None] * colours).reshape(-1, 3)

    def volume(logs):
        return logs.sum() - 3 * np.log((limits @ np.exp(logs)).max())

    found = np.log(largest_gains(colours, facets))
    best = scipy.optimize.minimize(lambda x: -volume(x), found, method="Nelder-Mead")
    assert volume(found) > -best.fun - 0.15


def test_s_crule_is_exact_for_two_surfaces_in_a_3_2_world():
    seen = world(3, 2)
    sharp = seen.colours @ three_two(seen).T
    light, trust = plane_light(sharp[1, [3, 8]], np.cross(*sharp[0, :2]))
    assert degrees(light, sharp[1, 0] / sharp[0, 0]) < 1e-3 and trust > 0.99
    assert plane_light(sharp[1, [3, 3]], np.ones(3))[1] == 0


@pytest.mark.parametrize("size", [2, 3, 5])
def test_two_lights_are_exact_in_their_own_model(size):
    seen = world(size, 3)
    lighting = sharpening.lighting_matrices(seen, size)
    found = np.array(two_lights.solve(seen.colours[1], seen.colours[7], lighting))
    cosines = spectra.unit(found @ spectra.components(seen.lights, size)) * spectra.unit(
        seen.lights[[1, 7]]
    )
    assert np.abs(cosines.sum(1)).min() > 1 - 1e-6 and two_lights.adds_information(lighting)


def test_with_narrow_bands_a_change_of_light_adds_nothing():
    narrow = replace(world(3, 3), sensors=(AT[:, None] == (610, 540, 450)).astype(float))
    assert not two_lights.adds_information(sharpening.lighting_matrices(narrow, 3))


def test_two_lights_learns_from_a_change_what_one_picture_hides():
    Path("p.json").write_bytes(calibrated().profile.to_bytes())
    corrector, errors = ccstream.Corrector("two-lights-3", "linear", profile="p.json"), []
    for step in range(160):
        kelvin = 6000 if step < 10 else 2900
        corrector(mosaic(kelvin), step / 10)
        errors.append(
            (degrees(corrector.illuminant.rgb, white_of(kelvin)), corrector.illuminant.confidence)
        )
    assert errors[-1][0] < 5 and errors[-1][1] > 3 * errors[9][1]


def test_the_gaussians_wrap_round():
    (spectrum,) = manifold.gaussians(AT, np.array([760.0]), np.array([40.0]))
    assert spectrum[AT == 400] == spectrum[AT == 720] == pytest.approx(np.exp(-1))


def test_the_papers_figures_hold(shared_data):
    cones = thesis_world(shared_data)
    assert np.allclose(
        bases.norms(cones, sharpening.sensor_based(cones)), (89.1, 74.7, 97.8), atol=0.5
    )
    errors = funt.errors_of(shared_data, ["none", "manifold", "perspective"], count=10)
    assert (
        max(np.median(errors[x]) for x in ("manifold", "perspective"))
        < np.median(errors["none"]) / 2
    )
