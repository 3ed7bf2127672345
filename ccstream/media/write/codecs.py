"""Choose the video encoder, its pixel format and its options."""

import os
from dataclasses import dataclass, replace
from typing import Any, Literal

import av

from ccstream.core.errors import UsageError, unknown
from ccstream.core.frame import ColourTags, Frame, guess_tags
from ccstream.core.layout import LAYOUTS, Layout
from ccstream.media.containers import DEFAULT_PRESET, PRESETS, Container
from ccstream.media.items import Origin
from ccstream.media.pixels import nearest_layout
from ccstream.media.write.hdr import read_hdr

_ENCODERS = {
    "h264": "libx264",
    "x264": "libx264",
    "hevc": "libx265",
    "h265": "libx265",
    "x265": "libx265",
    "vp9": "libvpx-vp9",
    "av1": "libsvtav1",
    "prores": "prores_ks",
}
# The default and the largest crf. The defaults are hard to tell from the source.
_CRF = {
    "libx264": (18, 51),
    "libx264rgb": (18, 51),
    "libx265": (20, 51),
    "libvpx-vp9": (24, 63),
    "libvpx": (10, 63),
    "libsvtav1": (24, 63),
}
# Delivery codecs: many players show only 4:2:0, so RGB becomes that.
_DELIVERY = ("libx264", "libx265", "libvpx-vp9", "libsvtav1")
_LIMITED_RANGE_ONLY = ("mpeg4", "mpeg2video", "mpeg1video", "prores_ks", "dnxhd", "libvpx")
X265_SMALLEST = 64  # pixels a side; on narrower pictures it has corrupted the heap
_PRORES_PROFILES = {"Proxy": "0", "LT": "1", "Standard": "2", "HQ": "3", "4444": "4", "XQ": "5"}
_Y4M_LAYOUTS = [
    *(f"yuv{s}p{d}" for s in (420, 422, 444) for d in ("", "9le", "10le", "12le", "14le", "16le")),
    *("yuv411p", "yuva444p", "gray", "gray9le", "gray10le", "gray12le", "gray16le"),
]

os.environ.setdefault("SVT_LOG", "0")  # SVT-AV1 prints its settings, and has no option against it


@dataclass(frozen=True)
class Quality:
    """The user's choices; None is the default."""

    codec: str | None = None
    crf: float | None = None
    preset: str | None = None
    # Anything but a file is coded without delay, and in the form that most players take.
    delivery: Literal["file", "recording", "stream"] = "file"


def find_encoder(name: str) -> str:
    try:
        codec = av.Codec(_ENCODERS.get(name, name), "w")
        if codec.type == "video":
            return codec.name
    except ValueError:
        pass
    common = {*_ENCODERS, *_ENCODERS.values(), "ffv1", "mpeg4", "mjpeg", "rawvideo", "mpeg2video"}
    raise UsageError(unknown("video codec", name, common))


def can_encode(name: str) -> bool:
    try:
        return bool(find_encoder(name))
    except UsageError:
        return False


def default_encoder(container: Container, frame: Frame, origin: Origin) -> str:
    layout = frame.layout if frame.layout.depth < 32 else LAYOUTS[origin.layout]
    source_codec = origin.programme.video.codec if origin.programme else None
    if source_codec == "prores" and container.muxer == "mov":
        name = "prores"
    elif frame.layout.has_alpha and container.alpha_video:
        name = container.alpha_video
    elif layout.depth > 12 and container.alpha_video == "ffv1":
        name = "ffv1"
    elif layout.depth > 8 or frame.tags.transfer in ("hlg", "pq"):
        # x265 cannot code fields or tiny pictures, and x264 takes 10 bits.
        awkward = frame.interlaced or min(frame.width, frame.height) < X265_SMALLEST
        keep = awkward and container.video == "h264"
        name = container.video if keep else container.deep_video or container.video
    else:
        name = container.video
    return find_encoder(name)


def choose_format(
    encoder: str, container: Container, frame: Frame, origin: Origin, live: bool
) -> str:
    """The encoder's pixel format that loses least of the frame."""
    wanted, source = frame.layout, LAYOUTS[origin.layout]
    if wanted.family == "rgb" and source.family == "yuv" and wanted.has_alpha <= source.has_alpha:
        wanted = source  # a node worked in RGB
    elif wanted.family == "rgb" and encoder in _DELIVERY:
        deep = min(wanted.depth, source.depth) > 8
        wanted = LAYOUTS[f"yuv{'a' * wanted.has_alpha}420p{'10le' * deep}"]
    elif wanted.depth == 32 and encoder == "ffv1":  # the version that players read has no floats
        wanted = LAYOUTS["rgba64le" if wanted.has_alpha else "rgb48le"]
    if live and encoder in _DELIVERY and wanted.family == "yuv":
        wanted = replace(wanted, chroma_shift=(1, 1))
    offered = [f.name for f in av.Codec(encoder, "w").video_formats or ()] or [wanted.name]
    if container.muxer == "yuv4mpegpipe":
        offered = _Y4M_LAYOUTS
    elif encoder == "gif":
        return "bgra"  # a palette is then made for each frame
    # Few decoders read alpha from HEVC, and VP9's travels only in Matroska, as 4:2:0.
    if encoder in _CRF:
        alpha = ("yuva420p",) if container.is_matroska and "vpx" in encoder else ()
        offered = [f for f in offered if f in alpha or not nearest_layout(f).has_alpha]
    if encoder in ("libx264", "libx265"):  # these take only whole chroma blocks
        offered = [f for f in offered if _divides(nearest_layout(f), frame)]
    offered = [f for f in offered if not f.startswith("yuvj")] or offered
    return min(offered, key=lambda name: _loss(wanted, name))


def _divides(layout: Layout, frame: Frame) -> bool:
    across, down = layout.chroma_shift
    return (
        frame.width % (1 << across) == 0
        and frame.height % (1 << down + frame.interlaced * down) == 0
    )


def _loss(wanted: Layout, name: str) -> tuple[Any, ...]:
    """Orders pixel formats from best to worst: first by what is lost, then by what is wasted."""
    layout = nearest_layout(name)
    bits = max(component.bits for component in av.VideoFormat(name).components)
    coarser = [a - b for a, b in zip(layout.chroma_shift, wanted.chroma_shift, strict=True)]
    colourful = wanted.family != "grey"
    return (
        colourful and layout.family == "grey",
        wanted.has_alpha and not layout.has_alpha,
        max(wanted.depth - bits, 0),
        colourful * sum(max(step, 0) for step in coarser),
        layout.family != wanted.family,
        layout.has_alpha != wanted.has_alpha,
        abs(bits - wanted.depth),
        -sum(layout.chroma_shift),
        name != wanted.name,
        name != layout.name,
    )


def choose_tags(
    encoder: str, layout: Layout, frame: Frame, source: ColourTags, live: bool
) -> ColourTags:
    """How the encoder's input is coded. `source` is how the origin's frames were."""
    matrix: str | None = None
    full_range = layout.family == "grey"
    for known in (source, frame.tags):
        if known.matrix != "rgb":
            matrix, full_range = known.matrix, known.full_range
    if frame.layout.family == "grey" and layout.family == "yuv":
        matrix, full_range = None, False
    if encoder == "mjpeg":
        matrix, full_range = "bt601", True
    elif encoder in _LIMITED_RANGE_ONLY or (live and encoder in _DELIVERY):
        full_range = False
    meaning = (frame.tags.transfer, frame.tags.primaries)
    return guess_tags(layout, frame.width, frame.height, matrix, full_range, *meaning)


def check_quality(encoder: str, quality: Quality) -> None:
    if quality.crf is not None and encoder not in _CRF:
        raise UsageError(f"{encoder} has no crf; leave it out, or choose h264, hevc, vp9 or av1")
    if quality.preset is not None and encoder not in _CRF:
        raise UsageError(
            f"{encoder} has no presets; leave it out, or choose h264, hevc, vp9 or av1"
        )
    if quality.crf is not None and quality.crf > _CRF[encoder][1]:
        raise UsageError(f"crf for {encoder} is 0 to {_CRF[encoder][1]}, not {quality.crf:g}")
    if quality.crf is not None and quality.crf % 1 and not encoder.startswith("libx26"):
        raise UsageError(f"crf for {encoder} is a whole number, not {quality.crf:g}")
    if quality.crf == 0 and encoder == "libsvtav1":
        raise UsageError("crf for libsvtav1 starts at 1; for lossless video choose ffv1")


def encoder_options(
    encoder: str, quality: Quality, container: Container, layout: Layout, origin: Origin
) -> dict[str, str]:
    check_quality(encoder, quality)
    options = {}
    if encoder in _CRF:
        options["crf"] = f"{_CRF[encoder][0] if quality.crf is None else quality.crf:g}"
    preset = quality.preset or DEFAULT_PRESET
    effort = PRESETS.index(preset)
    hdr = read_hdr(origin.side_data)
    levels = ",".join(map(str, hdr.light_level)) if hdr.light_level else None
    if encoder.startswith("libx264"):
        extra = {"mastering-display": hdr.display(2e-5, 1e-4), "cll": levels}
        options |= {"preset": preset, "x264-params": _joined(extra)}
    elif encoder == "libx265":
        extra = {"log-level": "none", "master-display": hdr.display(2e-5, 1e-4), "max-cll": levels}
        options |= {"preset": preset, "a53cc": "1", "x265-params": _joined(extra)}
    elif encoder == "libsvtav1":
        extra = {"mastering-display": hdr.display(), "content-light": levels}
        options |= {"preset": str(round(12 - 1.2 * effort)), "svtav1-params": _joined(extra)}
    elif encoder.startswith("libvpx"):
        options |= {"cpu-used": str(max(8 - effort, 0)), "row-mt": "1", "b": "0"}
        if encoder == "libvpx":  # VP8's crf works under a ceiling, and its alpha without alt-refs
            options |= {"b": "50M", "auto-alt-ref": "0"}
    elif encoder == "prores_ks":
        kept = _PRORES_PROFILES.get(origin.profile or "", "3")
        options["profile"] = max(kept, "4") if layout.chroma_shift == (0, 0) else min(kept, "3")
    elif encoder == "ffv1":
        options |= {"level": "3", "g": "1"}  # version 3 has threads and checksums
    elif encoder == "dnxhd":
        deep = "dnxhr_444" if layout.chroma_shift == (0, 0) else "dnxhr_hqx"
        options["profile"] = deep if layout.depth > 8 else "dnxhr_hq"
    elif encoder in ("mpeg4", "mpeg2video", "mpeg1video", "mjpeg"):
        options |= {"qmin": "2", "qmax": "2", "b": "50M"}  # their default is 200 kb/s
    if quality.delivery != "file":
        options |= _without_delay(encoder, quality, options, origin)
    if container.muxer == "avi" and encoder.startswith("libx26"):
        options["bf"] = "0"  # AVI cannot say that frames are out of order
    if layout.chroma_shift != (0, 0) and origin.chroma_location != "unspecified":
        options["chroma_sample_location"] = origin.chroma_location
    return {key: value for key, value in options.items() if value}


def _without_delay(
    encoder: str, quality: Quality, options: dict[str, str], origin: Origin
) -> dict[str, str]:
    if encoder not in _CRF:
        return {}
    streaming = quality.delivery == "stream"
    # A viewer who joins waits for a keyframe.
    more = {"g": str(max(round(origin.rate * (1 if streaming else 2)), 1))}
    if streaming and quality.crf is None:
        more["crf"] = str(_CRF[encoder][0] + 5)  # about half of the bit rate
    if encoder.startswith("libx26"):
        return more | {"tune": "zerolatency"}
    if encoder.startswith("libvpx"):
        return more | {"deadline": "realtime", "lag-in-frames": "0"}
    return more | {"svtav1-params": f"pred-struct=1:{options['svtav1-params']}".rstrip(":")}


def _joined(parameters: dict[str, str | None]) -> str:
    return ":".join(f"{key}={value}" for key, value in parameters.items() if value)
