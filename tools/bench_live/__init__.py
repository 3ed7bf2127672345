"""The live path's latency, CPU and endurance. Run `python -m tools.bench_live --help`."""
