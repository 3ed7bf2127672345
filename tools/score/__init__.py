"""Scores accuracy and steadiness on real data. Run `python -m tools.score --help`."""
