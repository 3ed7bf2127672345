"""What an estimator found: the colour of the light, over the picture."""

import dataclasses
from typing import Literal

import numpy as np

from ccstream.colour.kelvin import kelvin_and_tint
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
    field: Floats = dataclasses.field(repr=False)
    # From 0, no evidence, to 1.
    confidence: float
    primaries: str = "bt709"
    removal: Removal = "balance"
    # h×w luminance of the local average, for the removals that use it.
    level: Floats | None = dataclasses.field(default=None, repr=False)

    @classmethod
    def from_colours(cls, colours: Floats, confidence: float, primaries: str) -> "Illuminant":
        """From one colour or a grid of them, at any scale. Black is taken as white."""
        grid = np.asarray(colours, np.float64).reshape(*(np.shape(colours)[:-1] or (1, 1)), 3)
        strongest = np.maximum(np.maximum(grid[..., 0], grid[..., 1]), grid[..., 2])
        grid = np.maximum(grid, np.maximum(strongest * WEAKEST_CHANNEL, 1e-9)[..., None])
        field = grid / luminance(grid, primaries)[..., None]
        field.flags.writeable = False
        return cls(field, float(confidence), primaries)

    @property
    def rgb(self) -> Floats:
        """The mean colour of the light, with luminance 1."""
        return self.field.mean((0, 1))

    @property
    def kelvin(self) -> float:
        """Correlated colour temperature, 1,000 to 15,000. Neutral is D65, about 6,500."""
        return kelvin_and_tint(self.rgb, self.primaries)[0]

    @property
    def tint(self) -> float:
        """Duv: positive is green and negative magenta. Neutral is D65, +0.003."""
        return kelvin_and_tint(self.rgb, self.primaries)[1]

    def __repr__(self) -> str:
        rgb = ", ".join(f"{channel:.3f}" for channel in self.rgb)
        return (
            f"Illuminant(rgb=({rgb}), kelvin={self.kelvin:.0f}, tint={self.tint:+.4f}, "
            f"confidence={self.confidence:.2f}, grid={self.field.shape[1]}x{self.field.shape[0]})"
        )
