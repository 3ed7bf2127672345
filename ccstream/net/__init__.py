"""Frames between machines, over ZeroMQ. docs/network.md has the wire format."""

import logging

log = logging.getLogger("ccstream")
