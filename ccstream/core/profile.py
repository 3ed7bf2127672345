"""What is known of one camera. docs/calibration.md has the format."""

import base64
import json
import re
import zlib
from functools import cache, cached_property, lru_cache
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
import numpy as np

from ccstream.colour.bases import FORMER_SHARP, Basis
from ccstream.core.errors import UsageError

VERSION = 3
MAX_BYTES = 2**24
BINS = 30  # of chromaticity, along each side of the manifold's histogram

_Number = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]
_Positive = Annotated[float, msgspec.Meta(ge=1e-6, le=1e6)]
_Two = tuple[_Number, _Number]
_Three = tuple[_Number, _Number, _Number]
_Matrix = tuple[_Three, _Three, _Three]
_Polygon = Annotated[list[tuple[_Positive, _Positive]], msgspec.Meta(min_length=3, max_length=256)]
_BasisName = Literal["identity", "sharp", "sharp-1"]
_SOME = msgspec.Meta(min_length=1, max_length=4096)
_FIVE = msgspec.Meta(min_length=5, max_length=5)


class Tables(msgspec.Struct, kw_only=True, dict=True, eq=False):
    """For the estimators of the papers. Colours are in the profile's basis."""

    # The surfaces' colours under a light of 1, 1, 1 are those whose product with each row is ≤ 1.
    facets: Annotated[list[_Three], _SOME]
    plane: _Three  # the normal of the plane that they lie nearest to
    surfaces: _Polygon  # their convex hull, as R/B and G/B, anticlockwise
    lights: _Polygon  # the lights', likewise
    lighting: Annotated[
        list[_Matrix], _FIVE
    ]  # for each basis light, from surface weights to colour
    whites: Annotated[list[_Three], _FIVE]  # the colour of each basis light
    candidates: Annotated[list[_Three], _SOME]  # the manifold's lights
    votes: str  # bins × candidates of bytes, as `packed` gives them

    def __post_init__(self) -> None:
        if self.arrays["votes"].shape != (BINS**2, len(self.candidates)):
            raise ValueError("`votes` has the wrong size")

    @cached_property
    def arrays(self) -> dict[str, Any]:
        values = msgspec.structs.asdict(self)
        try:
            most = BINS**2 * len(self.candidates) + 1
            votes = zlib.decompressobj().decompress(base64.b64decode(values.pop("votes")), most)
            table = np.frombuffer(votes, np.uint8).reshape(BINS**2, -1)
        except (zlib.error, ValueError):
            raise ValueError("`votes` is damaged") from None
        return {name: np.array(value) for name, value in values.items()} | {"votes": table}


class Adaptation(msgspec.Struct, kw_only=True):
    """The learned estimator's, to one camera. Colours are chroma: ln R/G and ln B/G in `basis`."""

    basis: _BasisName
    centre: _Two  # a usual light, which is taken out before the network looks
    weights: Annotated[list[_Two], msgspec.Meta(min_length=7, max_length=7)]
    lights: Annotated[list[_Two], msgspec.Meta(max_length=4096)] = []  # that have been seen
    precision: tuple[_Two, _Two] = ((0, 0), (0, 0))  # of its errors, over the network's own guess


class Profile(msgspec.Struct, kw_only=True, omit_defaults=True, eq=False):
    version: int
    made_from: str = ""
    theta: Annotated[float, msgspec.Meta(ge=-360, le=360)]  # degrees
    basis: _BasisName | _Matrix | None = None  # from the picture's linear RGB
    matrix: _Matrix | None = None  # from that, once balanced, to linear sRGB
    metric: _Matrix | None = None  # Chong's A for this basis
    learned: Adaptation | None = None
    tables: Tables | None = None

    def __post_init__(self) -> None:
        if self.tables and self.basis is None:
            raise ValueError("`tables` need a `basis`")
        for name in ("basis", "matrix", "metric"):
            value = getattr(self, name)
            if isinstance(value, tuple | list) and not np.linalg.cond(value) < 1e4:
                raise ValueError(f"`{name}` cannot be inverted")
        if isinstance(self.basis, tuple | list) and np.sum(self.basis, 1).min() <= 0:
            raise ValueError("each row of `basis` must have a positive sum")

    @property
    def describes_colour(self) -> bool:
        """False for a profile that has only the invariant angle."""
        return bool(self.basis or self.matrix or self.learned)

    @property
    def gains_basis(self) -> Basis | None:
        if self.basis is None or isinstance(self.basis, str):
            return self.basis
        return tuple(np.ravel(self.basis).tolist())

    def to_bytes(self) -> bytes:
        """With each row of numbers on one line."""
        text = json.dumps(msgspec.to_builtins(self), indent=2, ensure_ascii=False)
        rows = re.sub(r"\[\n[-+.,e\d\s]+\]", lambda row: json.dumps(json.loads(row[0])), text)
        return f"{rows}\n".encode()


def packed(votes: Any) -> str:
    return base64.b64encode(
        zlib.compress(np.ascontiguousarray(votes, np.uint8).tobytes(), 9)
    ).decode()


@cache
def generic() -> Profile:
    """Of a camera that makes finished sRGB pictures. tools/generic_profile.py writes it."""
    content = (resources.files(__package__) / "generic_profile.json").read_bytes()
    return msgspec.json.decode(content, type=Profile)


def read_profile(path: str) -> Profile:
    try:
        with Path(path).open("rb") as file:
            return _parsed(file.read(MAX_BYTES))
    except OSError as error:
        why = f"cannot be read: {error.strerror}; check the path"
    except UsageError as error:
        why = str(error)
    except ValueError as error:
        why = f"{error}; make one with 'ccstream calibrate' or 'ccstream angle'"
    raise UsageError(f"the profile {path!r} {why}")


@lru_cache(maxsize=4)  # the array functions are given its name with every picture
def _parsed(content: bytes) -> Profile:
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not JSON ({error})") from None
    version = document.get("version") if isinstance(document, dict) else None
    if type(version) is int and version > VERSION:
        raise UsageError(f"is version {version}; upgrade ccstream")
    theta = document.get("theta") if version in (1, 2, VERSION) else None
    if not isinstance(theta, int | float) or isinstance(theta, bool) or not abs(theta) <= 360:
        raise ValueError('needs "version": 1, 2 or 3, and a number of degrees as "theta"')
    if version == 1:  # which had nothing else, and passed over other keys
        return Profile(version=1, theta=float(theta))
    try:
        profile = msgspec.convert(document, Profile)
    except msgspec.ValidationError as error:
        raise ValueError(f"is not valid ({error})") from None
    return _from_version_2(profile) if version == 2 else profile


def _from_version_2(profile: Profile) -> Profile:
    """Its tables and its fit were made in the basis that was then called "sharp"."""
    profile.version = VERSION
    for part in (profile, profile.learned):
        if part and part.basis == "sharp":
            part.basis = FORMER_SHARP
    return profile
