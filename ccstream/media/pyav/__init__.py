"""What only works round PyAV: its versions, and its objects that cannot be copied."""
