"""What a calibration gives: a profile, and how it did on data that it was not fitted to."""

from dataclasses import dataclass, field

from ccstream.colour.transfer import Floats
from ccstream.core.profile import Profile


@dataclass(frozen=True, eq=False)
class Swatches:
    """Linear sRGB."""

    before: Floats  # lights × surfaces × 3, with gains in the camera's own channels and no more
    after: Floats
    truth: Floats  # surfaces × 3


@dataclass(frozen=True, eq=False)
class Lights:
    """n×2 of chroma."""

    before: Floats
    after: Floats
    truth: Floats


@dataclass
class Result:
    profile: Profile
    lines: list[str] = field(default_factory=list)
    swatches: Swatches | None = None
    lights: Lights | None = None
