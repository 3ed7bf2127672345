"""Pictures that shadows do not change: the invariant projection, and material edges."""
