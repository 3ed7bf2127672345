"""Boot Debian's kernel in QEMU with vivid and v4l2loopback, and run checks.py in it.

It needs Debian on x86-64 with: qemu-system-x86 busybox-static cpio kmod gcc make v4l-utils ffmpeg.
The processor is emulated, so it needs no privileges, and takes some minutes. Other arguments go
to pytest.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from tools.v4l2vm.kernel import make_initramfs, unpack

_PROGRAMS = ("qemu-system-x86_64", "busybox", "cpio", "depmod", "make", "v4l2-ctl", "ffmpeg")
_DEADLINE_SECONDS = 3600
_WARM_UP = """
import ccstream.kernels, numpy
from ccstream.core.frame import Frame, guess_tags
from ccstream.core.layout import LAYOUTS
from ccstream.light.meter import Controls, Meter
from ccstream.light.removal import remove_light, with_cast
from ccstream.kernels.i420 import to_i420
for name, full in ("yuv420p", 0), ("yuv422p", 0), ("nv12", 0), ("yuv420p", 1), ("bgr24", 1):
    layout = LAYOUTS[name]
    planes = tuple(numpy.ones(shape, "uint8") for shape in layout.shapes(64, 64))
    frame = Frame(planes, layout, guess_tags(layout, 64, 64, full_range=bool(full)))
    remove_light(frame, with_cast(Meter(Controls()).measure(frame)))
to_i420((numpy.ones((64, 64), "uint8"), *numpy.ones((2, 32, 32), "uint8")), False)
"""


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.v4l2vm", description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path("build/v4l2vm"), help="kept for reuse")
    arguments, for_pytest = parser.parse_known_args()
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        parser.error(f"{missing[0]} is missing; see --help for the packages")
    folder = arguments.folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    root, release = unpack(folder)

    # Kernels for any processor, compiled out here, where that is twenty times as fast.
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(folder / "kernels")}
    subprocess.run([sys.executable, "-c", _WARM_UP], env=os.environ | settings, check=True)
    settings |= {"PATH": os.environ["PATH"], "HOME": "/run", "TMPDIR": "/run"}
    settings["MODPROBE_OPTIONS"] = f"-d {root}"
    checks = Path(__file__).with_name("checks.py")
    pytest = [sys.executable, "-m", "pytest", "-v", "--timeout=900", "-p", "no:cacheprovider"]
    command = ["env", *map("=".join, settings.items()), *pytest, str(checks), *for_pytest]
    result = folder / "result"
    result.unlink(missing_ok=True)
    job = f"cd /run\n{shlex.join(command)}\necho $? > {shlex.quote(str(result))}\n"
    (folder / "job").write_text(job)

    share = "local,security_model=none,multidevs=remap"
    machine = [
        *("qemu-system-x86_64", "-accel", "tcg", "-cpu", "Nehalem", "-smp", "2", "-m", "3G"),
        *("-nographic", "-no-reboot", "-nic", "none"),
        *("-kernel", str(root / f"boot/vmlinuz-{release}")),
        *("-initrd", str(make_initramfs(folder, root, release))),
        *("-append", "console=ttyS0 quiet loglevel=1 panic=-1 mitigations=off"),
        *("-virtfs", f"{share},path=/,mount_tag=host,readonly=on"),
        *("-virtfs", f"{share},path={folder},mount_tag=work"),
    ]
    subprocess.run(machine, stdin=subprocess.DEVNULL, timeout=_DEADLINE_SECONDS, check=True)
    return int(result.read_text()) if result.exists() else 1


if __name__ == "__main__":
    sys.exit(main())
