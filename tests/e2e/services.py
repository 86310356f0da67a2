"""A scripted HTTP service on loopback, for workflows that run in other processes."""

import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass(frozen=True)
class Received:
    method: str
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body) if self.body else None


class QuietServer(ThreadingHTTPServer):
    request_queue_size = 1024
    daemon_threads = True

    def handle_error(self, request, client_address):
        """A caller that hangs up is routine here: calls are cancelled and operators are killed."""


class Service:
    """`with Service() as service`. A route with no script answers 200 and `{}`."""

    def __init__(self):
        self.received = []
        self.closing = threading.Event()
        self._scripts = {}

    def route(self, path, *replies):
        """Give the replies in turn, the last one for ever, and return the route's URL.

        Each is a JSON value, a tuple (status, value), or a function of the `Received` that gives one.
        """
        self._scripts[path] = list(replies) or [{}]
        return self.url + path

    def silent_route(self, path):
        return self.route(path, lambda _: self.closing.wait())

    def calls(self, path):
        return [each for each in self.received if each.path.partition("?")[0] == path]

    def __enter__(self):
        self._server = QuietServer(("127.0.0.1", 0), self._handler())
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def _answer(self, received):
        self.received.append(received)
        script = self._scripts.get(received.path.partition("?")[0], [{}])
        reply = script.pop(0) if len(script) > 1 else script[0]
        reply = reply(received) if callable(reply) else reply
        return reply if isinstance(reply, tuple) else (200, reply)

    def _handler(self):
        answer = self._answer

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def respond(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                headers = {name.lower(): value for name, value in self.headers.items()}
                status, value = answer(Received(self.command, self.path, headers, body))
                reply = json.dumps(value).encode()
                self.send_response(status)
                self.send_header("Content-Type", "application/json")
                self.send_header("Content-Length", str(len(reply)))
                self.end_headers()
                self.wfile.write(reply)

            do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = respond  # noqa: N815

            def log_message(self, *_):
                pass

        return Handler
