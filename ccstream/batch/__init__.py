"""Correct a tree of files, on local workers or a cluster. See docs/batch.md."""
