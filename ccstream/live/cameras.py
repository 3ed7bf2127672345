"""Which cameras there are, and how to ask FFmpeg for one, on each system."""

import errno
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from ccstream.core.errors import MediaError, UsageError
from ccstream.live import v4l2
from ccstream.live.modes import COMPRESSED, Mode, rates_within, within
from ccstream.media.locations import CAMERA
from ccstream.media.read import devices
from ccstream.media.read.connection import Address

DEVICES, DESCRIPTIONS = Path("/dev"), Path("/sys/class/video4linux")
_NONBLOCK = "+4"  # AVFMT_FLAG_NONBLOCK, without which a stalled camera blocks a read for ever


@dataclass(frozen=True)
class Camera:
    number: int  # the N of camera:N
    name: str
    device: str  # what the system calls it
    identity: str  # the same after a restart, and in another socket where that can be told
    virtual: bool = False
    forbidden: bool = False

    def __str__(self) -> str:
        return f"{CAMERA}{self.number} ({self.name})"


def device_format() -> str:
    return {"win32": "dshow", "darwin": "avfoundation"}.get(sys.platform, "v4l2")


def list_cameras() -> list[Camera]:
    """Real ones first, so that camera:0 is not the virtual camera that we feed."""
    if device_format() == "v4l2":
        found = _v4l2_cameras()
    else:
        found = [
            Camera(0, name, device, name, virtual="virtual" in name.lower())
            for device, name in devices.video_devices(device_format())
            if not name.startswith("Capture screen")
        ]
    found.sort(key=lambda camera: camera.virtual)
    return [replace(camera, number=number) for number, camera in enumerate(found)]


def find_camera(location: str, cameras: Sequence[Camera]) -> Camera:
    """By camera:N, by camera: and part of its name, or by its device."""
    wanted = location.removeprefix(CAMERA) or "0"
    if wanted.isdecimal():
        matches = [camera for camera in cameras if str(camera.number) == wanted]
    else:
        matches = [c for c in cameras if c.device in (wanted, os.path.realpath(wanted))]
        matches = matches or [c for c in cameras if wanted.lower() in c.name.lower()]
    if len(matches) > 1:
        raise UsageError(f"{location!r} fits {', '.join(map(str, matches))}; give its number")
    if not matches:
        others = f"choose from {', '.join(map(str, cameras))}"
        remedy = others if cameras else missing_remedy()
        raise MediaError(f"there is no camera {location!r}; {remedy}")
    return matches[0]


def modes_of(camera: Camera) -> list[Mode]:
    """Empty where the system does not say. Raises OSError."""
    if device_format() == "v4l2":
        with v4l2.Device(camera.device) as device:
            return device.modes()
    if device_format() == "dshow":
        said = devices.log_of_opening("dshow", f"video={camera.device}", {"list_options": "true"})
        return _dshow_modes(said)
    # It lists its modes only on being asked for one that it lacks.
    said = devices.log_of_opening("avfoundation", f"{camera.device}:none", {"video_size": "1x1"})
    return _avfoundation_modes(said)


def address_of(camera: Camera, mode: Mode) -> Address:
    options = {"video_size": "{}x{}".format(*mode.size), "framerate": str(mode.rate)}
    options |= {"fflags": _NONBLOCK, "probesize": "32"}  # its header says all
    target, kind = camera.device, device_format()
    if kind == "avfoundation":
        target, options["pixel_format"] = f"{target}:none", "nv12"
    elif kind == "dshow":
        target, options["rtbufsize"] = f"video={target}", str(8 * mode.size[0] * mode.size[1])
        if mode.format not in ("", *COMPRESSED):
            options["pixel_format"] = mode.format
        # PyAV cannot ask DirectShow for a codec; it is given where no raw format has this mode.
    elif mode.format:
        options["input_format"] = mode.format
    return Address(str(camera), target, options, kind, mode.rate)


def missing_remedy() -> str:
    return {
        "v4l2": "plug one in (in a container, pass it with --device /dev/video0)",
        "dshow": "plug one in, and see that Device Manager shows it",
        "avfoundation": "plug one in, or open the laptop's lid",
    }[device_format()] + ", or try the source test:"


def forbidden_remedy() -> str:
    return {
        "v4l2": "run 'sudo usermod -aG video $USER', then log out and in",
        "dshow": "allow desktop apps under Settings > Privacy > Camera",
        "avfoundation": "allow your terminal under System Settings > Privacy & Security > Camera",
    }[device_format()]


def explain(camera: Camera, number: int | None, detail: str = "") -> MediaError | None:
    """The error for a camera that is busy, forbidden or gone, from a code and FFmpeg's words."""
    if number == errno.EBUSY or re.search("already in use|Could not (run graph|lock)", detail):
        user = _user_of(camera.device) or "another program"
        return MediaError(f"{camera} is in use by {user}; close that, or turn its camera off")
    if number in (errno.EACCES, errno.EPERM) or re.search("Cannot use|Unable to BindTo", detail):
        return MediaError(f"you are not allowed to use {camera}; {forbidden_remedy()}")
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return MediaError(f"{camera} is unplugged; plug it in")
    if number == errno.ENOSPC:
        return MediaError(f"{camera} lacks USB bandwidth; use another socket, or a smaller size")
    return None


def v4l2_nodes() -> list[Path]:
    nodes = [path for path in DEVICES.glob("video*") if path.name[5:].isdecimal()]
    return sorted(nodes, key=lambda path: int(path.name[5:]))


def _v4l2_cameras() -> list[Camera]:
    found, buses = [], []
    for path in v4l2_nodes():
        facts = DESCRIPTIONS / path.name
        try:
            with v4l2.Device(str(path)) as device:
                about = device.capabilities()
        except PermissionError:
            about = None
        except OSError:
            continue
        # A webcam's second node carries no pictures, and says so by its index.
        if about.captures if about else _text(facts / "index") in ("", "0"):
            name = about.card if about else _text(facts / "name") or path.name
            identity = f"{name} {_text(facts / 'device/../serial')}".strip()
            virtual = about.driver == v4l2.LOOPBACK_DRIVER if about else is_virtual(path)
            found.append(Camera(0, name, str(path), identity, virtual, forbidden=about is None))
            buses.append(about.bus if about else path.name)
    identities = [camera.identity for camera in found]
    return [
        replace(c, identity=f"{c.identity} {bus}") if identities.count(c.identity) > 1 else c
        for c, bus in zip(found, buses, strict=True)
    ]


def is_virtual(node: Path) -> bool:
    """Whether it is v4l2loopback's, which can be told without opening it."""
    return (DESCRIPTIONS / node.name / "max_openers").exists()


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""


def _user_of(device: str) -> str | None:
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            held = (os.path.realpath(link) for link in (process / "fd").iterdir())
            if int(process.name) != os.getpid() and device in held:
                return f"{_text(process / 'comm')} (process {process.name})"
    return None


def _rate(text: str) -> Fraction:
    return Fraction(text).limit_denominator(10**6)


def _dshow_modes(said: str) -> list[Mode]:
    end = r"s=(\d+)x(\d+) fps=([\d.]+)"
    found = []
    for name, *n in re.findall(rf"(?:vcodec|pixel_format)=(\w+) +min {end} max {end}", said):
        sizes = (int(n[0]), int(n[1])), (int(n[3]), int(n[4]))
        found += within(name, sizes, rates_within(_rate(n[2]), _rate(n[5])))
    return list(dict.fromkeys(found))


def _avfoundation_modes(said: str) -> list[Mode]:
    """FFmpeg can select only the top of each range of rates."""
    found = re.findall(r"(\d+)x(\d+)@\[[\d.]+ ([\d.]+)\]fps", said)
    return list(dict.fromkeys(Mode("", (int(w), int(h)), _rate(top)) for w, h, top in found))
