"""Programs and textures that are made once and reused, and passes that draw with them."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from itertools import count
from typing import Any

import numpy as np

from ccstream.core.frame import Array
from ccstream.gl.context import VERSION, GlError, context, on_gl_thread

_FORMATS = {"uint8": "f1", "uint16": "nu2", "float32": "f4"}  # the integers read as 0..1


def shader_source(name: str) -> str:
    return (resources.files(__package__) / "shaders" / f"{name}.glsl").read_text("utf-8")


@cache
def _idle_target() -> Any:
    """moderngl rebinds the last target after many calls, even if that has been released."""
    return context().simple_framebuffer((1, 1))


class Renderer:
    """Make and close it on any thread. Its other methods are for the OpenGL thread."""

    def __init__(self) -> None:
        self._gl = on_gl_thread(context)
        self._programs: dict[object, tuple[Any, Any]] = {}
        self._textures: dict[str, Any] = {}
        self._targets: dict[tuple[str, ...], Any] = {}

    def close(self) -> None:
        on_gl_thread(self._release)

    def own_program(self, *files: str, **constants: object) -> object:
        """Our shader made of these files, with these #defines. Returns its key."""
        key = (files, tuple(constants.items()))
        if key not in self._programs:
            head = [f"#version {VERSION}", *(f"#define {k} {v}" for k, v in constants.items())]
            self.compile(key, "\n".join([*head, *map(shader_source, files)]))
        return key

    def compile(self, key: object, fragment: str) -> Any:
        program = self._gl.program(vertex_shader=shader_source("cover"), fragment_shader=fragment)
        self._programs[key] = program, self._gl.vertex_array(program, [])
        return program

    def texture(self, name: str, shape: Sequence[int], dtype: str = "float32") -> Any:
        """The texture of this name, made anew only if `shape`, as NumPy has it, has changed."""
        size, channels = (shape[1], shape[0]), shape[2] if len(shape) > 2 else 1
        old = self._textures.get(name)
        if old and (old.size, old.components, old.dtype) == (size, channels, _FORMATS[dtype]):
            return old
        if max(size) > (most := self._gl.info["GL_MAX_TEXTURE_SIZE"]):
            raise GlError(f"this OpenGL takes {most} pixels a side at most; use the cpu backend")
        for names in [names for names in self._targets if name in names]:
            self._targets.pop(names).release()
        if old:
            old.release()
        self._textures[name] = new = self._gl.texture(size, channels, dtype=_FORMATS[dtype])
        new.repeat_x = new.repeat_y = False
        return new

    def upload(self, name: str, samples: Array) -> None:
        self.texture(name, samples.shape, samples.dtype.name).write(np.ascontiguousarray(samples))

    def draw(
        self, key: object, into: tuple[str, ...], inputs: Mapping[str, Any], clear: bool = False
    ) -> None:
        """An input that is text names a texture. Any that the program lacks is skipped."""
        program, triangle = self._programs[key]
        used = {name: value for name, value in inputs.items() if program.get(name, None)}
        units = count()
        for name, value in used.items():
            if isinstance(value, str):
                program[name].value = unit = next(units)
                self._textures[value].use(unit)
            elif isinstance(value, bytes):
                program[name].write(value)
            elif isinstance(value, np.ndarray):  # OpenGL's matrices go by column
                program[name].write(value.T.astype(np.float32).tobytes())
            else:
                program[name].value = value
        self._target(into).use()
        if clear:  # or what a shader discards would show an earlier frame
            self._target(into).clear()
        triangle.render(vertices=3)
        _idle_target().use()

    def download(self, name: str, channels: int | None = None) -> Array:
        texture = self._textures[name]
        channels = channels or texture.components
        dtype = next(key for key, code in _FORMATS.items() if code == texture.dtype)
        samples = np.empty((texture.height, texture.width, channels), dtype)
        self._target((name,)).read_into(samples, components=channels, dtype=texture.dtype)
        if (error := self._gl.error) != "GL_NO_ERROR":
            raise GlError(f"OpenGL failed with {error}; use the cpu backend")
        return samples[..., 0] if channels == 1 else samples

    def _target(self, names: tuple[str, ...]) -> Any:
        if names not in self._targets:
            self._targets[names] = self._gl.framebuffer([self._textures[name] for name in names])
        return self._targets[names]

    def _release(self) -> None:
        programs = [x for pair in self._programs.values() for x in pair]
        for resource in (*programs, *self._targets.values(), *self._textures.values()):
            resource.release()
        self._programs, self._targets, self._textures = {}, {}, {}
