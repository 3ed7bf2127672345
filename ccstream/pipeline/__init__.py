"""From a source, sinks and options to a graph. The commands and the Python API both build on it."""
