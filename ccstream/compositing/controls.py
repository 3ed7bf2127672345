"""What users may set about a composite, the same for flags, graph files and Python."""

import math
from typing import Annotated, Literal

from ccstream.core.errors import UsageError
from ccstream.core.params import Params, param

SpaceName = Literal["chong", "gamma", "linear", "log", "lab", "ratio"]
ProfileName = Annotated[
    str | None, param("A camera profile, whose basis takes the place of Chong's.")
]
FARTHEST = 10**6  # pixels
SCALES = (0.01, 100.0)


def check_profile(space: str, profile: str | None) -> None:
    if profile is not None and space != "chong":
        raise UsageError(f"a profile has no effect in the space {space}; leave one out")


class BlendControls(Params):
    at: Annotated[
        tuple[float, float],
        param("Where the foreground's top left corner lands, in pixels.", live=True),
    ] = (0.0, 0.0)
    scale: Annotated[
        float,
        param("The foreground's size; 1 is its own.", low=SCALES[0], high=SCALES[1], live=True),
    ] = 1.0
    space: Annotated[SpaceName, param("Where the gradients are taken.", live=True)] = "chong"
    profile: ProfileName = None
    gradients: Annotated[
        Literal["plain", "mixed"],
        param("Mixed lets the background show wherever it has more detail.", live=True),
    ] = "plain"
    keep: Annotated[
        float,
        param(
            "How much of its own colour the foreground keeps; 1 only relights it.",
            low=0,
            high=1,
            live=True,
        ),
    ] = 0.0
    feather: Annotated[
        float | None,
        param(
            "The soft edge inside the mask; 4 times `keep` if not given.",
            unit="pixels",
            low=0,
            high=200,
            live=True,
        ),
    ] = None

    def __post_init__(self) -> None:
        if not all(math.isfinite(x) and abs(x) <= FARTHEST for x in self.at):
            raise UsageError(f"at must be x and y within {FARTHEST} pixels, not {self.at}")
        check_profile(self.space, self.profile)
        if self.gradients == "mixed" and self.space == "ratio":
            raise UsageError("the space ratio has no mixed gradients; choose another")
        if self.gradients == "mixed" and self.keep == 1:
            raise UsageError("gradients have no effect when keep is 1; leave one out")
