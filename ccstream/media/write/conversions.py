"""Re-code audio and subtitles that the output's container refuses."""

from fractions import Fraction
from typing import Any

import av

from ccstream.media import log
from ccstream.media.containers import Container
from ccstream.media.items import Track
from ccstream.media.pyav.helpers import fraction, new_decoder
from ccstream.media.timeline import Timeline


class AudioConversion:
    def __init__(self, output: Any, track: Track, container: Container) -> None:
        self._decoder = new_decoder(track.stream)
        source = track.stream.codec_context
        codec = av.Codec({"opus": "libopus"}.get(container.audio[0], container.audio[0]), "w")
        rates = [48000] if container.muxer == "mxf" else codec.audio_rates or [source.sample_rate]
        rate = source.sample_rate if source.sample_rate in rates else 48000
        self.stream = output.add_stream(codec.name, rate)
        context = self.stream.codec_context
        # Encoders refuse unnamed and side-channel layouts; these have the same channels in order.
        layouts = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")
        channels = source.layout.nb_channels
        most = {"mp2": 2, "ac3": 6}.get(codec.name, channels)
        self.note = f", mixed down to {most} channels" if channels > most else ""
        channels = min(channels, most)
        context.layout = layouts[channels - 1] if channels <= len(layouts) else source.layout
        if codec.name == "flac" and source.format.bits > 16:
            context.format = "s32"
        context.bit_rate = min(96_000 * channels, 384_000 if codec.name == "mp2" else 640_000)
        context.time_base = self.stream.time_base = Fraction(1, rate)
        context.open()
        self._timeline = Timeline()
        self._damaged = False
        self._track = track
        self._resampler: Any = None
        self._heard: object = None
        self._next_sample: int | None = None

    def convert(self, data: Any, shift: Fraction) -> list[Any]:
        try:
            sounds = self._decoder.decode(data)
        except av.FFmpegError:
            self._damaged = True
            return []
        packets = []
        for sound in sounds:
            time = None if sound.pts is None else sound.pts * (fraction(data.time_base) or 0)
            time = self._timeline.place(time, Fraction(sound.samples, sound.sample_rate)) + shift
            packets += self._encode(sound, time)
        return packets

    def flush(self) -> list[Any]:
        if self._damaged:
            log.warning(f"damaged parts of {self._track} could not be converted")
        return [*self._resample(None), *self.stream.encode(None)]

    def _encode(self, sound: Any, time: Fraction) -> list[Any]:
        context, packets = self.stream.codec_context, []
        heard = (sound.format.name, sound.layout.name, sound.sample_rate)
        if heard != self._heard:  # broadcasts switch between stereo and 5.1
            packets = self._resample(None)
            self._resampler = av.AudioResampler(context.format, context.layout, context.sample_rate)
            self._heard = heard
        # Count samples, as timestamps are rounded, but follow a real gap.
        sample = round(time * context.sample_rate)
        if self._next_sample is None or sample - self._next_sample > context.sample_rate // 10:
            self._next_sample = sample
        sound.pts = None
        return packets + self._resample(sound)

    def _resample(self, sound: Any) -> list[Any]:
        packets = []
        for piece in self._resampler.resample(sound) if self._resampler else ():
            piece.pts, piece.time_base = self._next_sample, self.stream.codec_context.time_base
            self._next_sample += piece.samples
            packets += self.stream.encode(piece)
        return packets


class SubtitleConversion:
    def __init__(self, output: Any, track: Track, container: Container) -> None:
        self._decoder = new_decoder(track.stream)
        self._decoder.open()
        self.stream = output.add_stream(container.subtitles[0])
        context = self.stream.codec_context
        context.subtitle_header = self._decoder.subtitle_header
        context.time_base = self.stream.time_base = Fraction(1, 1000)
        context.open()
        self._last = -1
        # MP4 cannot show two cues at once, so each waits to be cut short by the next.
        self._one_at_a_time = container.is_quicktime
        self._held: list[Any] = []

    def convert(self, data: Any, shift: Fraction) -> list[Any]:
        try:
            cue = self._decoder.decode2(data)
        except av.FFmpegError:
            log.warning("a subtitle could not be read, and is dropped")
            return []
        if not cue or data.pts is None:
            return []
        packet = self.stream.codec_context.encode_subtitle(cue)
        time_base = fraction(data.time_base) or 0
        self._last = max(round((data.pts * time_base + shift) * 1000), self._last + 1)
        packet.pts = packet.dts = self._last
        packet.duration = round((data.duration or 0) * time_base * 1000)
        packet.time_base, packet.stream, packet.is_keyframe = Fraction(1, 1000), self.stream, True
        ready, self._held = self._held, [packet]
        for earlier in ready if self._one_at_a_time else ():
            earlier.duration = min(earlier.duration, packet.pts - earlier.pts)
        return ready if self._one_at_a_time else self.flush()

    def flush(self) -> list[Any]:
        ready, self._held = self._held, []
        return ready
