"""The contact sheet: one web page with each file before and after."""

import base64
import html
import os
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from ccstream.batch import state
from ccstream.batch.schedule import File
from ccstream.colour.kelvin import KELVIN_RANGE

NAME = "contact-sheet.html"
_MOST_EMBEDDED = 500  # files; a longer page links to its pictures, and loads them as it scrolls
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="generator" content="ccstream">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src 'self' data: file:; style-src 'unsafe-inline'">
<title>Before and after</title>
<style>
body { background: #222; color: #eee; font: 15px system-ui, sans-serif; margin: 1.5em }
main { display: grid; gap: 1.5em; grid-template-columns: repeat(auto-fill, minmax(min(34em, 100%), 1fr)) }
figure { margin: 0; overflow-wrap: anywhere }
img { width: 50%; height: 12em; object-fit: contain; background: #111 }
a { color: inherit }
p { margin: .2em 0 }
.failed { color: #f99 }
.warning { color: #ec8 }
</style>
<h1>Before and after</h1>
"""  # noqa: E501


def write_sheet(root: Path, files: Sequence[File], summary: str) -> Path:
    """A page of that name that is not ours stays, and ours takes a longer one."""
    path = root / NAME
    while path.exists() and not (path.is_file() and _is_ours(path)):
        path = path.with_suffix(".new.html")
    failed = [file for file in files if file.status == "failed"]
    with state.whole_or_not_at_all(path) as page:
        page.write(f"{_HEAD}<p>{_text(summary)}</p>\n".encode())
        for file in failed:
            line = f"<b>{_text(file.job.source)}</b>: {_text(file.message)}"
            page.write(f'<p class="failed">{line}</p>\n'.encode())
        page.write(b"<br><main>\n")
        for file in files:
            if file.record:
                page.write(_figure(file.job, file.record, len(files) <= _MOST_EMBEDDED).encode())
        page.write(b"</main>\n</html>\n")
    return path


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return b'name="generator" content="ccstream"' in file.read(200)


def _text(text: str) -> str:
    return html.escape(os.fsencode(text).decode(errors="replace"))


def _figure(job: state.Job, record: state.Record, embedded: bool) -> str:
    pictures = ""
    for name in ("before", "after"):
        path = job.home / f"{name}.jpg"
        address = path.relative_to(job.output_root).as_posix()
        if embedded and path.is_file():
            address = "data:image/jpeg;base64," + base64.b64encode(path.read_bytes()).decode()
        pictures += f'<img loading="lazy" alt="{name}" title="{name}" src="{address}">'
    link = quote(os.fsencode(Path(job.output).as_posix()))
    frames = f"{record.frames:,} frames, " if record.frames > 1 else ""
    warnings = "".join(f'<p class="warning">{_text(line)}</p>' for line in record.warnings)
    return (
        f'<figure>{pictures}<figcaption><a href="./{link}">{_text(job.output)}</a>: '
        f"{frames}light {_light(record)}{warnings}</figcaption></figure>\n"
    )


def _light(record: state.Record) -> str:
    kelvin = f"{record.kelvin:,.0f} K"
    if record.mired is None:
        return kelvin
    mired = f"{round(record.mired):+d} mired"
    return mired if record.kelvin >= KELVIN_RANGE[1] else f"{kelvin} ({mired})"
