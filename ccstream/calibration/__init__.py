"""Make camera profiles. This needs the calibrate extra, and using a profile does not."""

import logging
import warnings

from ccstream.support.optional_packages import require

require("calibration", "colour:colour-science", "scipy")
with warnings.catch_warnings():  # it regrets the lack of Matplotlib, which is not used
    warnings.simplefilter("ignore")
    import colour as colour_science

log = logging.getLogger("ccstream")
__all__ = ["colour_science", "log"]
