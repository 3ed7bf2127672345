"""Packages that only some features need."""

from importlib.util import find_spec

from ccstream.core.errors import Error


def require(feature: str, *packages: str) -> None:
    """Each is a module's name, or "module:name on PyPI"."""
    names = [package.partition(":") for package in packages]
    missing = [name or module for module, _, name in names if find_spec(module) is None]
    if missing:
        raise Error(
            f"{feature} needs {' and '.join(missing)}; run 'pip install {' '.join(missing)}'"
        )
