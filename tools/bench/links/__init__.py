"""Measure frames between processes and machines, and the memory that a bag takes."""
