"""Scenes rendered from spectra, for the benchmarks, the tests and the pictures of the docs."""
