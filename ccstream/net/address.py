"""zmq://HOST:PORT, and its options."""

import ipaddress
import re
from dataclasses import dataclass
from typing import Annotated, Literal

from ccstream.core.errors import UsageError
from ccstream.core.layout import LAYOUTS
from ccstream.core.params import Params, param
from ccstream.media.urls import scheme_of
from ccstream.support.url_options import parse_query

SCHEME = "zmq"
LOSSLESS_PATIENCE = 300.0  # seconds for which either end waits for the other, unless told


class Options(Params):
    lossless: bool = False
    jpeg: Annotated[int | None, param("Quality.", low=1, high=100)] = None
    layout: Literal[tuple(LAYOUTS)] | None = None  # type: ignore[valid-type]
    key: str | None = None  # this end's secret key file
    allow: str | None = None  # public key files or folders of them, with commas between
    insecure: bool = False
    imagezmq: Literal["pubsub", "reqrep"] | None = None
    name: str | None = None  # imagezmq's text beside each picture


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    options: Options

    def __str__(self) -> str:
        return f"'zmq://{self.host}:{self.port}'"

    @property
    def endpoint(self) -> str:
        return f"tcp://{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host.strip("[]")).is_loopback
        except ValueError:
            return False


def is_link(location: str) -> bool:
    return scheme_of(location) == SCHEME


def parse_address(location: str, sending: bool) -> Address:
    place, _, query = location.partition("://")[2].partition("?")
    found = re.fullmatch(r"(\*|[\w.-]*|\[[\da-fA-F:.]+\]):(\d{1,5})/?", place, re.ASCII)
    if not (is_link(location) and found and 0 < int(found[2]) < 2**16):
        raise UsageError("a link is written zmq://HOST:PORT, with a port from 1 to 65535")
    host = "127.0.0.1" if found[1].lower() in ("", "localhost") else found[1]
    address = Address(host, int(found[2]), parse_query(query, Options))
    binds = sending != (address.options.imagezmq == "reqrep")
    if host in ("*", "0.0.0.0", "[::]") and not binds:
        raise UsageError(f"{address} is where this end connects to; give the other machine's name")
    if problem := _clash(address.options, sending) or _exposure(address):
        raise UsageError(f"{address}: {problem}")
    return address


def _clash(o: Options, sending: bool) -> str | None:
    clashes = {
        "jpeg and layout are the sender's choice": not sending and (o.jpeg or o.layout),
        "layout has no effect with jpeg or imagezmq": o.layout and (o.jpeg or o.imagezmq),
        "imagezmq has no lossless mode and no keys": o.imagezmq
        and (o.lossless or o.key or o.allow),
        "name is for imagezmq": o.name is not None and not o.imagezmq,
        "insecure and key contradict each other": o.insecure and o.key,
    }
    return next((f"{text}; leave that out" for text, holds in clashes.items() if holds), None)


def _exposure(address: Address) -> str | None:
    o = address.options
    if (o.key, o.allow) != (None, None) and not (o.key and o.allow):
        return "give both key=OWN.key_secret and allow=OTHER.key; 'ccstream keys' makes them"
    if address.is_loopback or o.key or o.insecure:
        return None
    if o.imagezmq:
        return "imagezmq is open to anyone on the network; add &insecure if you accept that"
    return (
        "beyond this machine a link needs keys; make them with 'ccstream keys' and add "
        "?key=OWN.key_secret&allow=OTHER.key, or add ?insecure to leave it open to anyone"
    )
