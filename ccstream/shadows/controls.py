"""What users may set about the shadow-free pictures, the same for flags, graph files and Python."""

from typing import Annotated, Literal

from ccstream.core.errors import UsageError
from ccstream.core.params import Params, param
from ccstream.core.profile import read_profile

Denoise = Annotated[
    float, param("How much noise to expect; 0 gives the plain formula.", low=0, high=10, live=True)
]


class ProjectionControls(Params):
    theta: Annotated[
        float | None,
        param("The camera's invariant angle.", unit="degrees", low=-360, high=360, live=True),
    ] = None
    profile: Annotated[str | None, param("A camera profile to take the angle from.")] = None
    angle: Annotated[
        Literal["auto", "entropy"],
        param("How to find it otherwise: entropy with a prior, or entropy alone.", live=True),
    ] = "auto"
    denoise: Denoise = 1.0

    def __post_init__(self) -> None:
        ways = {"theta": self.theta is not None, "profile": self.profile is not None}
        given = [name for name, used in (ways | {"angle": self.angle != "auto"}).items() if used]
        if len(given) > 1:
            raise UsageError(f"{given[0]} and {given[1]} both set the angle; leave one out")

    def profile_theta(self) -> float | None:
        return None if self.profile is None else read_profile(self.profile).theta


class EdgeControls(Params):
    scale: Annotated[
        float, param("The size of the edges to find.", unit="pixels", low=0.5, high=20, live=True)
    ] = 2.0
    denoise: Denoise = 1.0
