"""The types that every other package uses: frames, parameters, errors and camera profiles."""
