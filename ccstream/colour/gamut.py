"""How a correction behaves at the two ends of a channel's range."""

# How fast the protection of a clipped channel fades below the clip level, in codes per code.
# It bounds the extra contrast, and so the noise, just under the highlights. It must be at least
# 2 for the kernel's shortcut, and much more makes a corner that a lookup table cannot follow.
HIGHLIGHT_SLOPE = 2.3

# Gains in another basis can drive a channel of a bold colour below zero. It is eased towards
# zero instead, from this share of what its own gain alone would leave of it.
GAMUT_KNEE = 0.3
