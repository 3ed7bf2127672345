"""What users may set about a correction, the same for flags, graph files and Python."""

from typing import Annotated, Literal

from ccstream.colour.bases import BASES
from ccstream.core.errors import UsageError
from ccstream.core.params import Params, param
from ccstream.light.estimators.learned import USUAL_CAUTION
from ccstream.light.methods import CAUTIOUS_METHODS, METHODS, PAPER_METHODS
from ccstream.light.regions import Box, check_box

_BOX = "Left, top, width and height, in pixels or as shares of the picture."


class Controls(Params):
    method: Annotated[Literal[METHODS], param("How to find the light.", live=True)] = "auto"  # type: ignore[valid-type]
    strength: Annotated[
        float, param("How much of the cast to remove.", low=0, high=1, live=True)
    ] = 1.0
    caution: Annotated[
        float,
        param(
            "How sure it must be of a cast before it corrects: 0 always acts on its best guess.",
            low=0,
            high=1,
            live=True,
        ),
    ] = USUAL_CAUTION
    warmth: Annotated[
        float | None,
        param(
            "The light to aim for, in kelvin: 6500 is neutral, and less is warmer.",
            unit="kelvin",
            low=2500,
            high=15000,
            live=True,
        ),
    ] = None
    kelvin: Annotated[
        float | None,
        param(
            "Remove a light of this temperature, instead of estimating it.",
            unit="kelvin",
            low=1500,
            high=15000,
            live=True,
        ),
    ] = None
    mired: Annotated[
        float | None,
        param(
            "Remove a light of this mired shift instead: 0 is neutral, more is warm, less blue.",
            unit="mired",
            low=-600,
            high=850,
            live=True,
        ),
    ] = None
    tint: Annotated[
        float | None,
        param(
            "That light's Duv: 0.003 is neutral, more is green, less magenta.",
            low=-0.1,
            high=0.1,
            live=True,
        ),
    ] = None
    grey: Annotated[
        Box | None, param(f"Read the light from a grey or white area. {_BOX}", live=True)
    ] = None
    region: Annotated[Box | None, param(f"Measure only inside this area. {_BOX}", live=True)] = None
    ignore: Annotated[Box | None, param(f"Never measure inside this area. {_BOX}", live=True)] = (
        None
    )
    basis: Annotated[
        Literal[BASES] | None,  # type: ignore[valid-type]
        param(
            "Where the gains apply: sharp, or identity for linear data, if not given.", live=True
        ),
    ] = None
    tone_curve: Annotated[
        float | None,
        param(
            "How strong a tone curve to undo round the gains: 0 is none, and 0.5 a typical "
            "camera's. If not given, auto and mixed estimate it, and anything else takes 0.",
            low=0,
            high=1,
            live=True,
        ),
    ] = None
    profile: Annotated[
        str | None, param("A camera profile, with its basis, colour matrix and estimators.")
    ] = None
    keep_colours: Annotated[
        bool, param("Only balance; leave out the profile's colour matrix.", live=True)
    ] = False
    lock: Annotated[
        bool, param("Keep the light that has been found, whatever happens.", live=True)
    ] = False
    independent: Annotated[
        bool, param("Judge each frame on its own, as for unrelated photographs.", live=True)
    ] = False

    def __post_init__(self) -> None:
        for name in ("grey", "region", "ignore"):
            if getattr(self, name) is not None:
                check_box(name, getattr(self, name))
        if self.keep_colours and self.profile is None:
            raise UsageError("keep-colours has no effect without a profile; leave it out")
        given = {name for name, default in _DEFAULTS.items() if getattr(self, name) != default}
        for first, others in _CLASHES:
            if first in given or first == self.method:
                for other in sorted(given & set(others)):
                    said = f"method {first}" if first == self.method else first
                    flag = other.replace("_", "-")
                    raise UsageError(f"{flag} has no effect together with {said}; leave one out")


_DEFAULTS = dict(zip(Controls.__struct_fields__, Controls.__struct_defaults__, strict=True))
_MEASURING = ("method", "caution", "grey", "region", "ignore")
# A parameter or a method, and the parameters that it would override in silence.
_CLASHES = (
    ("kelvin", (*_MEASURING, "mired")),
    ("mired", _MEASURING),
    ("tint", _MEASURING),
    ("grey", ("method", "caution", "region")),
    ("lock", ("independent",)),
    ("none", ("warmth", "region", "ignore", "tone_curve")),
    *((method, ("basis", "tone_curve")) for method in PAPER_METHODS),
    *((method, ("caution",)) for method in METHODS if method not in CAUTIOUS_METHODS),
)
