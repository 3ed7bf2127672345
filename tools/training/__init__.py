"""Makes the learned estimator. Run `python -m tools.training --help` from the project's root."""
