"""What workers do: correct a whole file, or analyse a long clip, render its pieces, and join them.

Any step may be repeated, even twice at once, with the same result.
"""

import errno
import os
import secrets
import shutil
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, dropwhile, islice
from pathlib import Path

import msgspec

from ccstream.batch import state
from ccstream.batch.jobs import meter_for, quality_of
from ccstream.batch.plans import Cue, Plan, checksum
from ccstream.batch.protocol import Analysis, piece_file
from ccstream.colour.kelvin import kelvin_of
from ccstream.core.frame import Frame, with_transfer_tag
from ccstream.light.lookahead import FOR_FILES
from ccstream.light.removal import remove_light
from ccstream.media import pieces
from ccstream.media.containers import PICTURE_FORMATS
from ccstream.media.display import JpegMaker
from ccstream.media.items import ORIGIN, Packet
from ccstream.media.locations import extension
from ccstream.media.orientation import turn_of
from ccstream.media.pictures.writer import PictureWriter
from ccstream.media.pieces import Unsplittable
from ccstream.media.read.files import Reader, first_frame, open_decoder, open_reader
from ccstream.media.timeline import NUDGE
from ccstream.media.write.codecs import Quality
from ccstream.media.write.video_writer import VideoWriter

_KEYFRAME = "keyframe"  # a property: the Landmark of the frame's packet
_LEAST_FRAMES = 8  # in a piece: more than an encoder reorders
_LONGEST_GAP = 600  # seconds beyond a piece's length without a keyframe; its plan is in memory
_LEADING = 64  # frames that an open GOP may show before its keyframe
_SOUND_LEAD = 50  # packets of video by which reading runs ahead, so that sound is there in time
_SMALL = 360  # pixels across, on the contact sheet


@dataclass
class Steps:
    job: state.Job
    warnings: list[str]  # fills as they are logged
    advance: Callable[[float], None]  # takes the share of the file that is done

    def begin(self) -> bool:
        """Returns whether pieces remain to be joined."""
        if state.load(self.job.work / "analysis.json", Analysis):
            return True
        with self._reader() as reader:
            if self._is_long(reader):
                self._analyse(reader)
                return True
            self._correct(reader)
        return False

    def whole(self) -> None:
        with self._reader() as reader:
            self._correct(reader)

    def render(self, index: int) -> None:
        path = piece_file(self.job, index, "video")
        if path.exists():
            return
        try:
            plan = msgspec.msgpack.decode(path.with_suffix(".plan").read_bytes(), type=Plan)
        except msgspec.DecodeError:
            raise Unsplittable("a stored plan is damaged") from None
        first, name = self._first(), repr(self.job.output)
        for seek in (True, False):
            with suppress(Unsplittable), state.whole_or_not_at_all(path) as file:
                frames = self._piece(plan, first, seek)
                end = Fraction(*plan.end) if plan.end else None
                pieces.write_piece(file, frames, end, first, self._kind, self._quality, name)
                state.save(path.with_suffix(".json"), state.to_json(self.warnings))
            if path.exists():
                return
        raise Unsplittable("it decodes differently from the middle")

    def join(self) -> None:
        analysis = state.load(self.job.work / "analysis.json", Analysis)
        if analysis is None:
            raise Unsplittable("its stored analysis is gone")
        paths = [piece_file(self.job, index, "video") for index in range(analysis.pieces)]
        self.warnings += analysis.warnings
        for path in paths:
            self.warnings += state.load(path.with_suffix(".json"), list[str]) or []
        with self._reader() as reader, self._writer(reader, lambda: analysis) as writer:
            assert isinstance(writer, VideoWriter)
            coded = pieces.joined(paths, writer.begin_coded(self._first()))
            videos = self._video_packets(reader, writer.add_packet)
            deque(islice(videos, _SOUND_LEAD), 0)
            for packet in coded:
                next(videos, None)
                writer.add_coded(packet)
                self.advance(1)
            deque(videos, 0)

    @property
    def _kind(self) -> str:
        return extension(self.job.output)

    @property
    def _quality(self) -> Quality:
        return quality_of(self.job.settings)

    def _tagged(self, frame: Frame) -> Frame:
        return with_transfer_tag(frame, self.job.settings.get("transfer"))

    def _first(self) -> Frame:
        return self._tagged(first_frame(str(self.job.source_path)))

    def _reader(self) -> "closing[Reader]":
        return closing(open_reader(str(self.job.source_path), None, lambda: False))

    def _is_long(self, reader: Reader) -> bool:
        programme, piece = reader.programme, self.job.piece
        if self._kind in PICTURE_FORMATS or not piece:
            return False
        long = (programme.frames or 0) / programme.rate > 2 * piece
        return long and bool(pieces.encoder_for(self._kind, self._quality, self._first()))

    @staticmethod
    def _video_packets(reader: Reader, keep: Callable[[Packet], None]) -> Iterator[Packet]:
        for packet in iter(reader.read, None):
            if packet.track is packet.programme.video:
                yield packet
            else:
                keep(packet)

    def _decoded(self, reader: Reader, keep: Callable[[Packet], None]) -> Iterator[Frame]:
        with closing(open_decoder(reader.programme)) as decoder:
            frames = chain.from_iterable(map(decoder.decode, self._video_packets(reader, keep)))
            for frame in map(self._tagged, chain(frames, _later(decoder.flush))):
                packet = getattr(decoder, "last_packet", None)
                if packet and packet.data.is_keyframe:
                    frame = frame.with_properties(**{_KEYFRAME: pieces.landmark_of(packet)})
                yield frame
            reader.report_damage()
            decoder.report()

    def _lit(self, reader: Reader, keep: Callable[[Packet], None], share: float) -> Iterator[Frame]:
        """Every frame with its light, just as `ccstream correct` finds it."""
        meter = meter_for(self.job.settings | {"profile": self.job.profile})
        pushed = (meter.push(x, turn_of(x), FOR_FILES) for x in self._decoded(reader, keep))
        expected, count = reader.programme.frames or 1, 0
        for frame in chain(chain.from_iterable(pushed), _later(meter.flush)):
            if count <= expected // 2:
                sample = frame
            count += 1
            self.advance(share * min(count / expected, 1))
            yield frame
        light = sample.properties["illuminant"]
        for name, shown in (("before", sample), ("after", remove_light(sample, light))):
            state.save(self.job.work / f"{name}.jpg", JpegMaker(_SMALL)(shown))
        self._seen = Analysis(0, count, round(light.mired, 2), self.warnings)

    def _correct(self, reader: Reader) -> None:
        with self._writer(reader, lambda: self._seen) as writer:
            for frame in self._lit(reader, writer.add_packet, 1):
                writer.add_frame(remove_light(frame, frame.properties["illuminant"]))

    def _analyse(self, reader: Reader) -> None:
        """Each plan is saved as soon as it is settled, so that rendering need not wait."""
        plan, index, last = Plan(None, []), 0, None
        for frame in self._lit(reader, lambda _: None, 0):
            if last and (_form(frame) != _form(last) or frame.time - last.time < NUDGE):
                raise Unsplittable("its size or coding changes, or its frames are too close")
            length = frame.time - Fraction(*plan.cues[0].time) if plan.cues else 0
            if length > self.job.piece + _LONGEST_GAP:
                raise Unsplittable("its keyframes are too far apart")
            due = length >= self.job.piece and len(plan.cues) >= _LEAST_FRAMES
            if due and _KEYFRAME in frame.properties:
                plan.end = frame.time.as_integer_ratio()
                state.save(piece_file(self.job, index, "plan"), plan.packed())
                plan, index = Plan(frame.properties[_KEYFRAME], []), index + 1
            plan.cues.append(Cue.of(frame))
            last = frame
        state.save(piece_file(self.job, index, "plan"), plan.packed())
        self._seen.pieces = index + 1
        state.save(self.job.work / "analysis.json", state.to_json(self._seen))

    def _piece(self, plan: Plan, first: Frame, seek: bool) -> Iterator[Frame]:
        source = pieces.frames_from(str(self.job.source_path), plan.start, seek)
        found = dropwhile(lambda x: checksum(x) != plan.cues[0].checksum, islice(source, _LEADING))
        origin = first.properties[ORIGIN]
        with closing(source):
            frames = chain(islice(found, 1), source)
            for cue in plan.cues:
                frame = next(frames, None)
                if frame is None or checksum(frame) != cue.checksum:
                    raise Unsplittable
                frame = replace(cue.timed(frame), tags=first.tags).with_properties(
                    **{ORIGIN: origin}
                )
                self.advance(0)
                yield remove_light(frame, cue.light())

    @contextmanager
    def _writer(
        self, reader: Reader, seen: Callable[[], Analysis]
    ) -> Iterator[VideoWriter | PictureWriter]:
        draft, kind = self.job.work / f"draft-{secrets.token_hex(6)}.{self._kind}", self._kind
        writer = (
            PictureWriter(str(draft), PICTURE_FORMATS[kind], self.job.settings.get("quality"), True)
            if kind in PICTURE_FORMATS
            else VideoWriter(str(draft), kind, self._quality, True, True)
        )
        with closing(writer):
            writer.add_packet(Packet(reader.programme, reader.programme.video, None))
            yield writer
            writer.finish(complete=True)
        self._deliver(draft, seen())

    def _deliver(self, draft: Path, seen: Analysis) -> None:
        job, final = self.job, self.job.output_path
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        record = state.Record(
            source_root=os.path.realpath(job.source_root),
            source=job.source,
            output=job.output,
            source_stamp=job.source_stamp,
            settings=job.settings,
            output_stamp=state.stamp_of(draft),
            sha256=state.digest_of(draft),
            replaces=state.digest_of(final) if final.is_file() else None,
            frames=seen.frames,
            kelvin=round(kelvin_of(seen.mired)),
            mired=seen.mired,
            warnings=list(dict.fromkeys(self.warnings)),
        )
        for name in ("before.jpg", "after.jpg"):
            state.save(job.home / name, (job.work / name).read_bytes())
        state.save(job.home / "record.json", state.to_json(record))
        final.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.replace(final)
        except OSError as error:
            if error.errno != errno.EXDEV:  # a subfolder on another disk
                raise
            with draft.open("rb") as file, state.whole_or_not_at_all(final) as copy:
                shutil.copyfileobj(file, copy)


def _form(frame: Frame) -> object:
    return frame.width, frame.height, frame.layout, frame.tags


def _later(frames: Callable[[], Iterable[Frame]]) -> Iterator[Frame]:
    """Calls it only when its frames are asked for."""
    yield from frames()
