"""Plain colour maths in NumPy."""
