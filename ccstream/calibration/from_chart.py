"""A profile from pictures of a ColorChecker under several lights."""

from collections.abc import Sequence

import numpy as np

from ccstream.calibration import choosing, log
from ccstream.calibration import world as spectra
from ccstream.calibration.colour_matrix import balanced
from ccstream.calibration.finding import GREYS, Reading, read_chart
from ccstream.calibration.from_spectra import summary, unfitted
from ccstream.calibration.results import Result, Swatches
from ccstream.calibration.stand_in import tables_like
from ccstream.calibration.tables import rounded
from ccstream.colour.transfer import Floats
from ccstream.core.errors import UsageError
from ccstream.core.frame import Array, Frame
from ccstream.core.profile import VERSION, Profile
from ccstream.light.illuminant import chroma_size
from ccstream.shadows.angle import calibrate
from ccstream.shadows.plane import TO_PLANE
from ccstream.shadows.projection import check_colour

_SAME_LIGHT = 0.06  # chroma
_LEAST_SPAN = 0.15  # chroma, between the two most different lights
_LEAST_PATCHES = 16
_MOST_LIGHTS = 24
_FOLDS = 4


class ChartSurvey:
    def __init__(self) -> None:
        self._lights: list[list[Reading]] = []
        self._linear = False

    def add(self, frame: Frame, corners: Sequence[float] | None) -> None:
        """Raises UsageError if this picture is of no use."""
        check_colour(frame)
        reading, self._linear = read_chart(frame, corners), frame.tags.transfer == "linear"
        _check_clipping(reading.clipped)
        chroma = _chroma(_white(reading))
        distances = [float(chroma_size(_chroma(_white(x[0])) - chroma)) for x in self._lights]
        if min(distances, default=1) < _SAME_LIGHT or len(distances) == _MOST_LIGHTS:
            self._lights[int(np.argmin(distances))].append(reading)
        else:
            self._lights.append([reading])

    def result(self, method: str | None) -> Result:
        # Of each light, the reading that is least clipped; the bluest light comes first.
        readings = [min(seen, key=lambda x: x.clipped.sum()) for seen in self._lights]
        readings.sort(key=lambda x: _chroma(_white(x)) @ (1, -1))
        whites = np.array([_white(reading) for reading in readings])
        spans = chroma_size(_chroma(whites[1:]) - _chroma(whites[0]))
        if spans.max(initial=0) < _LEAST_SPAN:
            raise UsageError(
                "the chart is under one light only, or the camera balanced each picture; fix its "
                "white balance, and add a light of another temperature, such as a lamp or shade"
            )
        clipped = np.any([reading.clipped for reading in readings], 0)
        _check_clipping(clipped)
        if clipped.sum() > 2:
            log.warning(f"{clipped.sum()} patches are clipped in some picture, and are left out")
        exposures = whites.max(1, keepdims=True)
        colours = (
            np.array([reading.colours[~clipped] for reading in readings]) / exposures[..., None]
        )
        whites, truth = whites / exposures, spectra.true_colours(spectra.colorchecker())[~clipped]

        def fitted(patches: Array) -> choosing.Fit:
            some, scale = colours[:, patches], 1 / whites[0]
            methods = choosing.from_colours(some * scale, spans**2)
            return choosing.best_fit(methods, method, some, whites, truth[patches], scale)

        after, folds = np.empty_like(colours), np.arange(len(truth)) % _FOLDS
        for fold in range(_FOLDS):
            after[:, folds == fold] = fitted(folds != fold).corrected(
                colours[:, folds == fold], whites
            )
        fit = fitted(folds >= 0)
        profile = Profile(
            version=VERSION,
            made_from=f"a ColorChecker under {len(whites)} lights, with the basis {fit.method}",
            theta=round(calibrate(np.log(colours) @ TO_PLANE, np.ones(colours.shape[:2])).theta, 2),
            basis=rounded(fit.basis),
            matrix=rounded(fit.matrix),
            learned=unfitted(np.exp(np.log(whites).mean(0))) if self._linear else None,
            tables=tables_like(fit.matrix, fit.basis, whites),
        )
        swatches = Swatches(balanced(colours, whites, np.eye(3)), after, truth)
        return Result(
            profile, [summary(swatches, "patches that were left out of the fit")], swatches
        )


def _check_clipping(clipped: Array) -> None:
    if np.count_nonzero(~clipped) < _LEAST_PATCHES or clipped[GREYS].sum() > 2:
        raise UsageError(
            f"{clipped.sum()} of the chart's 24 patches are clipped or black; expose it so that "
            "the white patch is just short of full"
        )


def _white(reading: Reading) -> Floats:
    """What a perfect white would be, by the greys."""
    usable = ~reading.clipped[GREYS]
    reflectances = spectra.true_colours(spectra.colorchecker())[GREYS][usable]
    return reading.colours[GREYS][usable].sum(0) / reflectances.sum(0)


def _chroma(colours: Floats) -> Floats:
    return np.log(colours[..., ::2] / colours[..., 1:2])
