"""Repeat the papers' experiments, and write docs/reproduction.md."""
