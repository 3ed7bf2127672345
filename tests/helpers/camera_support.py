"""A made-up camera with broad sensors, and its photographs."""

from functools import cache

import cv2
import numpy as np

from ccstream.calibration import world as spectra
from ccstream.calibration.from_spectra import from_spectra
from ccstream.colour.transfer import TRANSFERS

AT = spectra.WAVELENGTHS
CORNERS = np.float32([(130, 80), (500, 100), (480, 350), (110, 320)])


def curves(wavelengths=AT):
    return np.exp(-0.5 * ((wavelengths[:, None] - (600, 540, 460)) / (35, 40, 32)) ** 2) * (
        0.6,
        1,
        0.8,
    )


def curves_text(step=10, separator=",", head="nm,R,G,B\n", line="\n"):
    wavelengths = np.arange(380, 781, step)
    rows = np.column_stack([wavelengths, curves(wavelengths)])
    return head + line.join(separator.join(f"{x:.6g}" for x in row) for row in rows)


@cache
def calibrated():
    return from_spectra(curves(), None)


def white_of(kelvin):
    white = spectra.black_body(kelvin) @ curves()
    return white / white.max()


def colours_of(surfaces, kelvin):
    light = spectra.black_body(kelvin)
    return (surfaces * light) @ curves() / (light @ curves()).max()


def mosaic(kelvin, seed=0):
    """Linear, of 48 shaded surfaces."""
    random = np.random.default_rng(seed)
    surfaces = random.permutation(spectra.common_surfaces()[:-1])[:48]
    picture = colours_of(surfaces, kelvin).reshape(6, 8, 3).repeat(16, 0).repeat(16, 1)
    return np.float32(picture * np.linspace(0.5, 0.9, 128)[:, None])


def chart_photo(kelvin, turn=0, exposure=0.9, transfer="linear"):
    """16-bit RGB of a ColorChecker on a grey wall."""
    card = np.full((400, 600, 3), 0.02 * white_of(kelvin))
    for i, colour in enumerate(colours_of(spectra.colorchecker(), kelvin)):
        card[i // 6 * 100 :, i % 6 * 100 :][10:90, 10:90] = colour
    card = np.rot90(card, turn)
    h, w = card.shape[:2]
    warp = cv2.getPerspectiveTransform(np.float32([(0, 0), (w, 0), (w, h), (0, h)]), CORNERS)
    photo = cv2.warpPerspective(
        card, warp, (640, 420), borderValue=(0.3 * white_of(kelvin)).tolist()
    )
    photo = exposure * photo + np.random.default_rng(0).normal(0, 0.001, photo.shape)
    return np.uint16(65535 * TRANSFERS[transfer].encode(photo.clip(0, 1)))


def saved(name, rgb):
    cv2.imwrite(name, rgb[..., ::-1])
    return name
