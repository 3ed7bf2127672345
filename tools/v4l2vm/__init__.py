"""Tests against real V4L2 devices, in a virtual machine. Run `python -m tools.v4l2vm --help`."""
