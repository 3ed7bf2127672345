"""Reading and writing video and pictures. The only package that imports PyAV.

`items`, `locations` and `containers` do not import it, so a graph can be checked without it.
"""

import logging

log = logging.getLogger("ccstream")
