"""Colour maths against colour-science."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ccstream
from ccstream.colour.kelvin import kelvin_and_tint, light_of, light_of_mired, mired_and_tint
from ccstream.colour.primaries import rgb_to_xyz
from ccstream.colour.transfer import TRANSFERS
from ccstream.colour.ycbcr import coding

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import colour

CODED = np.linspace(0, 1, 1001)
DECODERS = {
    "srgb": colour.models.eotf_sRGB,
    "bt1886": colour.models.eotf_BT1886,
    "gamma22": lambda x: colour.gamma_function(x, 2.2),
    "gamma28": lambda x: colour.gamma_function(x, 2.8),
    "linear": lambda x: x,
    "hlg": lambda x: colour.models.oetf_inverse_BT2100_HLG(x) / 0.26496256,
    "pq": lambda x: colour.models.eotf_ST2084(x) / 203,
}


@pytest.mark.parametrize("name", TRANSFERS)
def test_transfer_curves(name):
    linear = TRANSFERS[name].decode(CODED)
    np.testing.assert_allclose(linear, DECODERS[name](CODED), rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(TRANSFERS[name].encode(linear), CODED, atol=1e-6)


@pytest.mark.parametrize("matrix", ["601", "709", "2020"])
@pytest.mark.parametrize("full_range", [False, True])
@pytest.mark.parametrize("depth", [8, 10, 16])
def test_ycbcr(matrix, full_range, depth):
    codes = np.random.default_rng(0).integers(0, 2**depth, (200, 3))
    weights = colour.WEIGHTS_YCBCR[f"ITU-R BT.{matrix}"]
    expected = colour.YCbCr_to_RGB(codes, weights, depth, in_legal=not full_range, in_int=True)
    to_rgb, zero = coding(f"bt{matrix}", full_range, depth)
    np.testing.assert_allclose((codes - zero) @ to_rgb.T, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("bt709", "ITU-R BT.709"),
        ("bt2020", "ITU-R BT.2020"),
        ("p3", "Display P3"),
        ("bt470bg", "ITU-R BT.470 - 625"),
        ("smpte170m", "SMPTE C"),
    ],
)
def test_primaries(ours, theirs):
    np.testing.assert_allclose(
        rgb_to_xyz(ours), colour.RGB_COLOURSPACES[theirs].matrix_RGB_to_XYZ, atol=1e-6
    )


@pytest.mark.parametrize("kelvin", [2000, 2856, 4000, 6504, 10000, 14000])
@pytest.mark.parametrize("tint", [-0.015, 0.0, 0.015])
def test_kelvin_and_tint(kelvin, tint):
    uv = colour.temperature.CCT_to_uv_Ohno2013(np.array([kelvin, tint]))
    rgb = np.linalg.solve(rgb_to_xyz("bt2020"), colour.xy_to_XYZ(colour.UCS_uv_to_xy(uv)))
    found = kelvin_and_tint(rgb, "bt2020")
    assert 1e6 / found[0] == pytest.approx(1e6 / kelvin, abs=2)  # mireds; about 5 can be seen
    assert found[1] == pytest.approx(tint, abs=2e-4)
    assert mired_and_tint(rgb, "bt2020")[0] == pytest.approx(1e6 / kelvin - 1e6 / 6504, abs=2)


@given(mired=st.floats(-600, 500), tint=st.floats(-0.03, 0.03))
def test_the_mired_shift_has_no_ceiling_and_can_be_typed_back_in(mired, tint):
    found = mired_and_tint(light_of_mired(mired, tint, "bt709"), "bt709")
    assert found == (pytest.approx(mired, abs=0.1), pytest.approx(tint, abs=2e-5))


@pytest.mark.parametrize(("basis", "transform"), [("bradford", "Bradford"), ("cat16", "CAT16")])
def test_bases_are_the_standard_adaptations(basis, transform):
    to_xyz, lamp = rgb_to_xyz("bt709"), light_of(3200, 0, "bt709")
    adaptation = colour.adaptation.matrix_chromatic_adaptation_VonKries(
        to_xyz @ lamp, to_xyz.sum(1), transform
    )
    linear = np.random.default_rng(0).uniform(0.2, 0.4, (8, 8, 3)) * lamp
    result = ccstream.correct(linear, transfer="linear", kelvin=3200, tint=0, basis=basis)
    np.testing.assert_allclose(
        result, linear @ (np.linalg.inv(to_xyz) @ adaptation @ to_xyz).T, atol=1e-5
    )
