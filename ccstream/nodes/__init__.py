"""The built-in nodes: thin adapters to the node contract.

They import PyAV, numba and OpenCV only as they open, so describing or checking one is quick.
"""
