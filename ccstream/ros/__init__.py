"""ROS bags and live ROS 2 topics, with no ROS installed."""

import logging

log = logging.getLogger("ccstream")
