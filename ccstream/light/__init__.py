"""Measure the light on a thumbnail, and remove it from the frame."""
