"""One file for each method. Each is a function from a Thumbnail to an Illuminant."""
