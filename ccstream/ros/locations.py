"""What names a bag or a topic."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from ccstream.core.errors import UsageError
from ccstream.core.params import Params, param
from ccstream.media.locations import extension
from ccstream.media.urls import scheme_of
from ccstream.support.url_options import parse_query

ROS2 = "ros2:"
METADATA = "metadata.yaml"  # in the folder of a ROS 2 bag
BAG_EXTENSIONS = ("bag", "mcap", "db3")
_LONGEST_NAME = 247  # characters


def is_bag(location: str) -> bool:
    if scheme_of(location):
        return False
    folder = os.path.isfile(Path(location, METADATA))  # noqa: PTH113 (which takes any name)
    return extension(location) in BAG_EXTENSIONS or folder


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (which takes any name)


def check_not_part_of_bag(location: str) -> None:
    path = Path(location)
    if path.name == METADATA:
        raise UsageError(f"{location!r} is only a part of a bag; name its folder")
    files = (
        [x for kind in ("db3", "mcap") for x in path.glob(f"*.{kind}")] if _is_folder(path) else []
    )
    if files and not is_bag(location):
        raise UsageError(
            f"{location!r} has no {METADATA}; name a file in it, such as {files[0].name!r}"
        )


def is_topic(location: str) -> bool:
    return location.startswith(ROS2)


def checked_topic(name: str) -> str:
    """In full, by the rules of ROS 2's rmw_validate_full_topic_name."""
    full = name if name.startswith("/") else f"/{name}"
    if len(full) > _LONGEST_NAME or not re.fullmatch(r"(/[A-Za-z_]\w*)+", full, re.ASCII):
        raise UsageError(
            f"{name!r} is no topic's name; write it like /camera/image_raw, in letters, digits "
            "and _, with no part starting with a digit"
        )
    return full


class Options(Params):
    domain: Annotated[int | None, param("Instead of ROS_DOMAIN_ID.", low=0, high=232)] = None
    reliable: bool = False


@dataclass(frozen=True)
class Topic:
    name: str
    domain: int
    reliable: bool

    def __str__(self) -> str:
        return f"'{ROS2}{self.name}'"

    @property
    def compressed(self) -> bool:
        """As image_transport names it."""
        return self.name.endswith("/compressed")


def parse_topic(location: str) -> Topic:
    if not is_topic(location):
        raise UsageError(f"a topic is written {ROS2}/camera/image_raw, not {location!r}")
    name, _, query = location.removeprefix(ROS2).partition("?")
    options = parse_query(query, Options)
    domain = options.domain
    if domain is None:
        text = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
        if not (text.isascii() and text.isdigit() and int(text) <= 232):
            raise UsageError(f"ROS_DOMAIN_ID is {text!r}; set it to a number from 0 to 232")
        domain = int(text)
    return Topic(checked_topic(name), domain, options.reliable)
