import time
from typing import Annotated

from ccstream import Node, Params, param


class Count(Node):
    inputs = {}
    outputs = {"out": int}

    class Params(Params):
        to: Annotated[int, param("Where to stop.", low=1)] = 10

    sent = 0

    def produce(self):
        self.emit(self.sent)
        self.sent += 1
        return self.sent < self.params.to


class Scale(Node):
    """Multiply by a factor."""

    class Params(Params):
        factor: Annotated[float, param("The multiplier.", low=0, high=10, live=True)] = 2.0
        pause: float = 0.0

    def process(self, item, port):
        time.sleep(self.params.pause)
        self.emit(item * self.params.factor)


class Hold(Node):
    """Emits nothing until the end, as an encoder with a long look-ahead does."""

    def open(self):
        self.held = []

    def process(self, item, port):
        self.held.append(item)

    def flush(self):
        for item in self.held:
            self.emit(item)


class Fail(Node):
    class Params(Params):
        where: str

    def open(self):
        self.maybe("open")

    def process(self, item, port):
        self.maybe("process")
        self.emit(item)

    def flush(self):
        self.maybe("flush")

    def close(self):
        self.maybe("close")

    def maybe(self, hook):
        if hook == self.params.where:
            raise KeyError(hook)


def recorder(ports=("in",), each=lambda item: None):
    """A sink's class, which keeps what its instances saw."""

    class Record(Node):
        inputs = dict.fromkeys(ports, object)
        outputs = {}
        seen = {port: [] for port in ports}
        hooks = []

        def process(self, item, port):
            self.seen[port].append(item)
            each(item)

        def flush(self):
            self.hooks.append("flush")

        def close(self):
            self.hooks.append("close")

    return Record
