"""Join a DDS domain as a ROS 2 node in the same shell would, but by default on loopback only."""

import os
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from html import escape
from typing import Any

from cyclonedds.core import DDSException
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.topic import Topic

from ccstream.core.errors import MediaError, UsageError, unknown
from ccstream.ros.dds_types import TYPES

RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_LOOPBACK = '<General><Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces></General>'
_NO_MULTICAST = "<General><AllowMulticast>false</AllowMulticast></General>"
# A picture comes as one burst of datagrams, of which a best-effort reader may lose none.
_BUFFER = '<Internal><SocketReceiveBufferSize max="32MB"/></Internal>'
_PEERS = (
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex><Peers>{}</Peers></Discovery>"
)

_lock = threading.Lock()
_domains: dict[int, Any] = {}  # the nodes of a process must share each
_members: Counter[int] = Counter()


def is_confined() -> bool:
    """Whether only this machine is reached."""
    reach, old = os.environ.get(RANGE, ""), os.environ.get("ROS_LOCALHOST_ONLY", "")
    ranges = ("LOCALHOST", "SUBNET", "SYSTEM_DEFAULT")
    if reach and reach not in ranges:
        raise UsageError(unknown(RANGE, reach, ranges))
    if old == "1" or reach:
        return old == "1" or reach == "LOCALHOST"
    return old != "0" and not os.environ.get("CYCLONEDDS_URI")


def configuration() -> str:
    peers = [
        peer.strip() for peer in os.environ.get("ROS_STATIC_PEERS", "").split(";") if peer.strip()
    ]
    parts = [_BUFFER]
    if is_confined():
        parts += [_NO_MULTICAST, *[_LOOPBACK] * (not peers)]
        peers.append("127.0.0.1")
    if peers:
        parts.append(_PEERS.format("".join(f'<Peer address="{escape(x)}"/>' for x in peers)))
    return ",".join(filter(None, [*parts, os.environ.get("CYCLONEDDS_URI")]))


@contextmanager
def joined(domain: int) -> Iterator[Any]:
    """A participant. All that was made with it ends on the way out.

    Cyclone's threads call into Python, so leaving that to the program's exit can hang it.
    """
    with ExitStack() as stack:
        try:
            with _lock:
                if not _members[domain]:
                    _domains[domain] = Domain(domain, configuration())
                _members[domain] += 1
            stack.callback(_leave, domain)
            participant = DomainParticipant(domain)
        except (DDSException, UnicodeError) as error:
            raise MediaError(
                f"cannot join DDS domain {domain}; check CYCLONEDDS_URI and the network interfaces"
            ) from error
        stack.callback(participant.__del__)  # the only way to delete it that there is
        yield participant


def _leave(domain: int) -> None:
    with _lock:
        _members[domain] -= 1
        if not _members[domain]:
            _domains.pop(domain).__del__()


def topic_in(participant: Any, name: str, kind: str) -> Any:
    return Topic(participant, f"rt{name}", TYPES[kind])
