"""Tools for developing ccstream. Run them from the project's root."""
