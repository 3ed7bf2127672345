"""numba kernels. Each is compiled when first needed, for just the case at hand."""

import sys
from types import ModuleType

# Where SciPy is absent, colour-science leaves a mock in its place, and numba's import fails on
# the mock's version. It is hidden for the length of that import.
if not isinstance(sys.modules.get("scipy", sys), ModuleType):
    _mock = sys.modules.pop("scipy")
    try:
        import numba  # noqa: F401
    finally:
        sys.modules["scipy"] = _mock
