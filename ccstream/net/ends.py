"""Start the kind of sender or receiver that an address asks for."""

from collections.abc import Callable

from ccstream.live.inbox import Inbox
from ccstream.net import imagezmq
from ccstream.net.address import Address
from ccstream.net.outbox import Outbox
from ccstream.net.receivers import LiveReceiver, LosslessReceiver
from ccstream.net.senders import LiveSender, LosslessSender
from ccstream.support.allocator import recycle_frames


def start_receiver(address: Address, give_up: float | None, stopping: Callable[[], bool]) -> Inbox:
    recycle_frames()
    o = address.options
    kind = imagezmq.Hub if o.imagezmq else LosslessReceiver if o.lossless else LiveReceiver
    receiver = kind(address, give_up, stopping)
    receiver.start()
    return receiver


def start_sender(address: Address, give_up: float | None, stopping: Callable[[], bool]) -> Outbox:
    if address.options.lossless:
        sender: Outbox = LosslessSender(address, give_up, stopping)
    else:
        sender = (imagezmq.Sender if address.options.imagezmq else LiveSender)(address)
    sender.start()
    return sender
