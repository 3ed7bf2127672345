"""Encode and write video, keeping all that the source had."""
