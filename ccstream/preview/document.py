"""The page as one document, and the policy that keeps it from loading anything else."""

import base64
import hashlib
from importlib import resources

_SCRIPTS = ("picture.js", "plot.js", "controls.js", "main.js")


def build_page() -> tuple[str, str]:
    """The HTML, and its Content-Security-Policy."""
    folder = resources.files(__package__) / "page"
    style = (folder / "style.css").read_text("utf-8")
    script = "\n".join((folder / name).read_text("utf-8") for name in _SCRIPTS)
    page = (folder / "index.html").read_text("utf-8")
    page = page.replace("<style></style>", f"<style>{style}</style>")
    page = page.replace('"module"></script>', f'"module">{script}</script>')
    return page, (
        f"default-src 'none'; style-src {_digest(style)}; script-src {_digest(script)}; "
        "connect-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"
    )


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
