"""Small helpers that know nothing of colour or video."""
