"""The live path's latency, CPU and endurance. Run `python -m tools.bench.live --help`."""
