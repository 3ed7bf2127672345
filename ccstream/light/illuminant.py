"""What an estimator found: the colour of the light over the picture, and how to remove it."""

import dataclasses
from typing import Literal

import numpy as np

from ccstream.colour.bases import Basis, basis_matrices
from ccstream.colour.kelvin import kelvin_and_tint, mired_and_tint
from ccstream.colour.primaries import luminance
from ccstream.colour.transfer import Floats

# No channel of a light may be weaker than this share of its strongest. It bounds the gains,
# which would otherwise turn the noise in an empty channel into the picture.
WEAKEST_CHANNEL = 1 / 16

# "balance" divides by the light's colour alone; the rest are Ebner's (see light/removal.py).
Removal = Literal["balance", "divide", "subtract", "shift"]


@dataclasses.dataclass(frozen=True, eq=False)
class Illuminant:
    """The light in one picture, as linear RGB in that picture's primaries."""

    # h×w×3 colours of luminance 1, on a grid of cells that covers the picture; 1×1 when global.
    # A light outside the picture's gamut has a negative channel.
    field: Floats = dataclasses.field(repr=False)
    confidence: float  # from 0, no evidence, to 1
    primaries: str = "bt709"
    removal: Removal = "balance"
    # h×w luminance of the local average, for the removals that use it.
    level: Floats | None = dataclasses.field(default=None, repr=False)
    basis: Basis = "identity"  # where "balance" applies its gains
    strength: float = 1.0  # 0 removes none of the light, and 1 all
    target: tuple[float, ...] = (1.0, 1.0, 1.0)  # the light that takes its place
    matrix: tuple[float, ...] | None = None  # 3×3 on linear RGB, which follows the gains
    # The strength of the camera's tone curve, 0 to 1, which is undone round the gains. With one,
    # `field` is the colour of a mid-grey surface; brighter surfaces show less of the cast.
    tone_curve: float = 0.0

    @classmethod
    def from_colours(
        cls, colours: Floats, confidence: float, primaries: str, basis: Basis = "identity"
    ) -> "Illuminant":
        """From one colour or a grid of them, in `basis` at any scale. Black counts as white."""
        grid = np.asarray(colours, np.float64).reshape(*(np.shape(colours)[:-1] or (1, 1)), 3)
        grid = bounded(grid) @ basis_matrices(basis, primaries)[1].T
        # Only a colour beyond all real lights has next to no luminance.
        least = 0.02 * np.abs(grid).max(-1)
        field = grid / np.maximum(luminance(grid, primaries), least)[..., None]
        field.flags.writeable = False
        return cls(field, float(confidence), primaries)

    @classmethod
    def from_chroma(
        cls, chroma: Floats, confidence: float, primaries: str, basis: Basis = "sharp"
    ) -> "Illuminant":
        """The reverse of `chroma`."""
        logs = np.zeros((*chroma.shape[:-1], 3))
        logs[..., ::2] = chroma.clip(-5, 5)
        return cls.from_colours(np.exp(logs), confidence, primaries, basis)

    def chroma(self, basis: Basis = "sharp") -> Floats:
        """h×w×2: ln R/G and ln B/G in a basis, where lights combine by adding."""
        logs = np.log(bounded(self.field @ basis_matrices(basis, self.primaries)[0].T))
        return logs[..., ::2] - logs[..., 1:2]

    @property
    def rgb(self) -> Floats:
        """The mean colour of the light, with luminance 1."""
        return self.field.mean((0, 1))

    @property
    def kelvin(self) -> float:
        """Correlated colour temperature, 1,000 to 15,000. Neutral is D65, about 6,500."""
        return kelvin_and_tint(self.rgb, self.primaries)[0]

    @property
    def mired(self) -> float:
        """The mired shift from neutral: positive is warm, and negative blue. It has no ceiling."""
        return mired_and_tint(self.rgb, self.primaries)[0]

    @property
    def tint(self) -> float:
        """Duv: positive is green and negative magenta. Neutral is D65, +0.003."""
        return kelvin_and_tint(self.rgb, self.primaries)[1]

    def __repr__(self) -> str:
        rgb = ", ".join(f"{channel:.3f}" for channel in self.rgb)
        return (
            f"Illuminant(rgb=({rgb}), kelvin={self.kelvin:.0f}, mired={self.mired:+.0f}, "
            f"tint={self.tint:+.4f}, tone_curve={self.tone_curve:.2f}, "
            f"confidence={self.confidence:.2f}, grid={self.field.shape[1]}x{self.field.shape[0]})"
        )


def bounded(colours: Floats) -> Floats:
    strongest = np.maximum(np.maximum(colours[..., 0], colours[..., 1]), colours[..., 2])
    return np.maximum(colours, np.maximum(strongest * WEAKEST_CHANNEL, 1e-9)[..., None])


def chroma_size(chroma: Floats) -> Floats:
    """A chroma's distance from grey in ln RGB, on the last axis. 0.03 is about one degree."""
    red, blue = chroma[..., 0], chroma[..., 1]
    return np.sqrt((red * red + blue * blue - red * blue) * (2 / 3))
