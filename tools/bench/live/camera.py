"""An IP camera on loopback, in a process of its own: MJPEG over HTTP, from a clip."""

import multiprocessing
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

_PART = b"--b\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n"
_HEAD = b"HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=b\r\n\r\n"


def make_jpegs(clip: Path | None, size: str) -> list[bytes]:
    """Up to 10 s as a webcam codes it, 4:2:2, with a cast; played forwards and then back."""
    with tempfile.TemporaryDirectory() as folder:
        filters = "colorchannelmixer=gg=0.88:bb=0.68" if clip else "noise=alls=6:allf=t"
        if clip is None:
            clip = Path(folder, "scene.mp4")
            scene = ["correct", "test:", str(clip), "--method", "none"]
            subprocess.run([sys.executable, "-m", "ccstream", *scene], check=True)
        coding = ["-vf", f"scale={size},{filters},fps=30", "-pix_fmt", "yuvj422p", "-q:v", "3"]
        ffmpeg = ["ffmpeg", "-v", "error", "-nostdin", "-i", str(clip), "-t", "10"]
        subprocess.run([*ffmpeg, *coding, "-huffman", "default", f"{folder}/%04d.jpg"], check=True)
        jpegs = [path.read_bytes() for path in sorted(Path(folder).glob("*.jpg"))]
    return jpegs + jpegs[::-1]


def _serve(listener: socket.socket, jpegs: list[bytes], rate: float, frames: int | None) -> None:
    while True:
        with listener.accept()[0] as client, suppress(ConnectionError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.recv(4096)
            client.sendall(_HEAD)
            began = time.monotonic()
            for number in range(frames) if frames else count():
                time.sleep(max(began + number / rate - time.monotonic(), 0))
                jpeg = jpegs[number % len(jpegs)]
                client.sendall(_PART % (len(jpeg), jpeg))


@contextmanager
def camera(jpegs: list[bytes], rate: float = 30, frames: int | None = None) -> Iterator[str]:
    """Its URL. It serves one client at a time, and hangs up on each after `frames`."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = multiprocessing.get_context("spawn").Process(
            target=_serve, args=(listener, jpegs, rate, frames)
        )
        server.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/video"
        finally:
            server.kill()
            server.join()
