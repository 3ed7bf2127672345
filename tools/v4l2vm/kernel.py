"""Debian's kernel, v4l2loopback built for it, and a first file system that mounts the host's."""

import re
import shutil
import subprocess
from pathlib import Path

_AT_BOOT = ("virtio_pci", "9pnet_virtio", "9p")


def _run(*command: str | Path, folder: Path, text: str | None = None) -> str:
    done = subprocess.run(
        command, cwd=folder, input=text, capture_output=True, text=True, timeout=900, check=False
    )
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def unpack(folder: Path) -> tuple[Path, str]:
    """The root of the unpacked packages, and the kernel's release. Nothing is installed."""
    root = folder / "root"
    if not list(root.glob("lib/modules/*/modules.dep")):
        depends = _run("apt-cache", "depends", "linux-image-amd64", folder=folder)
        release = re.findall(r"linux-image-(\d\S+)", depends)[0]
        headers = _run("apt-cache", "depends", f"linux-headers-{release}", folder=folder)
        packages = [f"linux-image-{release}", f"linux-headers-{release}", "v4l2loopback-dkms"]
        packages += re.findall(r"Depends: (linux-(?:headers|kbuild)\S+)", headers)
        _run("apt-get", "download", *packages, folder=folder)
        for package in folder.glob("*.deb"):
            _run("dpkg-deb", "--extract", package, root, folder=folder)
        _build_loopback(root, release)
        _run("depmod", "--basedir", root, release, folder=folder)
    return root, next(root.glob("lib/modules/*")).name


def _build_loopback(root: Path, release: str) -> None:
    headers, source = root / f"usr/src/linux-headers-{release}", next(root.glob("usr/src/v4l2l*"))
    makefile = headers / "Makefile"  # it names the common headers by where they would be installed
    makefile.write_text(makefile.read_text().replace("/usr/src/", f"{root}/usr/src/"))
    _run("make", "-C", headers, f"M={source}", "modules", folder=root)
    shutil.copy(source / "v4l2loopback.ko", root / "lib/modules" / release / "kernel")


def make_initramfs(folder: Path, root: Path, release: str) -> Path:
    """It shows the host's files read-only, with `folder` writable, and runs `folder`/job there."""
    tree = folder / "initramfs"
    shutil.rmtree(tree, ignore_errors=True)
    (tree / "host").mkdir(parents=True)
    shutil.copy(shutil.which("busybox") or "busybox", tree)
    needed = _run("modprobe", "-d", root, "-S", release, "-aD", *_AT_BOOT, folder=folder)
    modules = [Path(path) for path in dict.fromkeys(re.findall(r"insmod (\S+)", needed))]
    for module in modules:
        shutil.copy(module, tree)
    options = "-t 9p -o trans=virtio,version=9p2000.L,msize=512000,cache=loose"
    steps = [
        *(f"insmod /{module.name}" for module in modules),
        f"mount {options},ro host /host",
        "mount -t devtmpfs dev /host/dev",
        "mount -t proc proc /host/proc",
        "mount -t sysfs sys /host/sys",
        "mount -t tmpfs run /host/run",
        f"mount {options} work '/host{folder}'",
        "ip link set lo up",
        f"chroot /host /bin/sh '{folder}/job'",
        "sync",
        "poweroff -f",
    ]
    (tree / "init").write_text("#!/busybox sh\n" + "".join(f"/busybox {x}\n" for x in steps))
    (tree / "init").chmod(0o755)
    archive, names = folder / "initramfs.cpio", "\n".join(path.name for path in tree.iterdir())
    _run("cpio", "--quiet", "-o", "-H", "newc", "-O", archive, folder=tree, text=names)
    return archive
