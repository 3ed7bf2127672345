"""How a correction behaves at the two ends of a channel's range."""

# The protection of a clipped channel fades in over this much of the coded range below the clip
# level. Wider leaves a cast in bright surfaces; narrower makes an edge round each highlight,
# which amplifies noise and which a lookup table cannot follow.
HIGHLIGHT_BAND = 0.12

# Gains in another basis can drive a channel of a bold colour below zero. It is eased towards
# zero instead, from this share of what its own gain alone would leave of it.
GAMUT_KNEE = 0.3
