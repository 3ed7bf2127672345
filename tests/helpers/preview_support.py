import http.client
import json
import logging
import re
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

from live_support import eventually

from ccstream.pipeline.correction import correction_graph


class Client(logging.Handler):
    """Learns the preview's address as a user does, from what it says."""

    url = None

    def emit(self, record):
        if not self.url and (found := re.fullmatch(r"preview: (\S+)", record.getMessage())):
            self.url, self.port = found[1], urlsplit(found[1]).port

    def connect(self):
        return closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=60))

    def ask(self, path, body=None, **headers):
        """The status and the body."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if body is not None:
            headers = {"Content-Type": "application/json", **headers}
            body = body if isinstance(body, bytes) else json.dumps(body)
        with self.connect() as connection:
            connection.request("POST" if body else "GET", path, body, headers)
            response = connection.getresponse()
            return response.status, response.read()

    def state(self):
        return json.loads(self.ask("/state")[1])

    def values(self):
        return {control["name"]: control["value"] for control in self.state()["controls"]}

    def change(self, **values):
        status, body = self.ask("/change", {"node": "estimate", "values": values})
        assert status == 200, body
        return json.loads(body)["reset"]


@contextmanager
def previewing(source="test:", sink="preview:0", graph=None, **values):
    client, log = Client(), logging.getLogger("ccstream")
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(client)
    try:
        with (graph or correction_graph(source, [sink], values)).start() as client.run:
            eventually(lambda: client.run.wait(0) or client.run.stats["preview"].received)
            yield client
    finally:
        log.removeHandler(client)
        log.setLevel(level)
