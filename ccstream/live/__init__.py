"""Sources and sinks that keep time: cameras, network streams, players and the virtual camera."""

import logging

log = logging.getLogger("ccstream")
