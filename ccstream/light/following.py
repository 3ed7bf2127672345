"""How far the light must move so that a change of lamp leaves the corrected picture as it was.

With plain gains, that is the ratio by which the picture changed. Under a tone curve a bright
picture changes by less than a mid-grey would, and a dark one by more.
"""

from dataclasses import replace

from ccstream.colour.bases import basis_matrices
from ccstream.colour.transfer import Floats, Transfer
from ccstream.light.gains import balanced, gains_of
from ccstream.light.illuminant import Illuminant
from ccstream.light.zones import Ratio, mean_chroma

_ROUNDS = 3  # each leaves about a fifth of the error


def change_under_tone_curve(ratio: Ratio, light: Illuminant, transfer: Transfer) -> Floats:
    """In chroma. `light` is the global light that was being removed before the change."""
    to_basis, back = basis_matrices(light.basis, light.primaries)
    start = light.chroma(light.basis)[0, 0]

    def corrected(zones: Floats, change: Floats) -> Floats:
        field = Illuminant.from_chroma(start + change, 1, light.primaries, light.basis).field
        moved = replace(light, field=field)
        colours = balanced(zones @ back.T, moved, gains_of(moved, transfer)[0, 0], transfer)
        return mean_chroma(colours @ to_basis.T)

    change, wanted = ratio.chroma, corrected(ratio.before, 0 * ratio.chroma)
    for _ in range(_ROUNDS):
        change = change + corrected(ratio.after, change) - wanted
    return change
