"""Between our colour tags and the codes of ITU-T H.273, which FFmpeg uses."""

from functools import lru_cache

from ccstream.core.frame import ColourTags, guess_tags
from ccstream.core.layout import Layout
from ccstream.media.items import UNSPECIFIED, TagCodes

# Where several codes share a name, the first is the one written.
_MATRICES = {1: "bt709", 6: "bt601", 5: "bt601", 9: "bt2020", 7: "smpte240m", 4: "fcc", 0: "rgb"}
_TRANSFERS = {13: "srgb", 8: "linear", 16: "pq", 18: "hlg", 4: "gamma22", 5: "gamma28"}
_TRANSFERS |= dict.fromkeys((1, 6, 7, 11, 12, 14, 15), "bt1886")  # camera curves, shown by BT.1886
_PRIMARIES = {1: "bt709", 5: "bt470bg", 6: "smpte170m", 7: "smpte170m", 9: "bt2020", 12: "p3"}
_RESERVED = (0, UNSPECIFIED, 3)


@lru_cache(maxsize=16)
def read_tags(codes: TagCodes, layout: Layout, width: int, height: int) -> ColourTags:
    matrix = _MATRICES.get(codes.matrix) if codes.matrix else None  # YCbCr cannot be "rgb"
    full_range = {1: False, 2: True}.get(codes.range)
    transfer, primaries = _TRANSFERS.get(codes.transfer), _PRIMARIES.get(codes.primaries)
    return guess_tags(layout, width, height, matrix, full_range, transfer, primaries)


def unsupported(codes: TagCodes) -> list[str]:
    """The tags that are specified but that we have no maths for."""
    checks = (("matrix", codes.matrix, _MATRICES), ("transfer curve", codes.transfer, _TRANSFERS))
    return [f"{what} {code}" for what, code, known in checks if code not in (*known, *_RESERVED)]


def matrix_code(matrix: str) -> int:
    return _code(_MATRICES, matrix)


def write_tags(
    tags: ColourTags, original: TagCodes, layout: Layout, size: tuple[int, int]
) -> TagCodes:
    """The source's own codes if they still mean `tags`, even by leaving things unspecified."""
    if (original.matrix == 0) == (layout.family == "rgb") and read_tags(
        original, layout, *size
    ) == tags:
        return original
    new = explicit_codes(tags)
    # Several codes share a name; keep the source's choice among them.
    return TagCodes(
        original.matrix if _MATRICES.get(original.matrix) == tags.matrix else new.matrix,
        original.transfer if _TRANSFERS.get(original.transfer) == tags.transfer else new.transfer,
        original.primaries
        if _PRIMARIES.get(original.primaries) == tags.primaries
        else new.primaries,
        new.range,
    )


def explicit_codes(tags: ColourTags) -> TagCodes:
    transfer, primaries = _code(_TRANSFERS, tags.transfer), _code(_PRIMARIES, tags.primaries)
    return TagCodes(matrix_code(tags.matrix), transfer, primaries, 2 if tags.full_range else 1)


def _code(table: dict[int, str], name: str) -> int:
    return next(code for code, known in table.items() if known == name)
