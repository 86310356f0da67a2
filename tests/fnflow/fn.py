"""A stand-in for Fn on loopback, which runs the closures and functions that a test registers."""

import email.parser
import email.policy
import json
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler

from tests.e2e.services import QuietServer, Received


@dataclass(frozen=True)
class Raw:
    """An HTTP response as it is to be sent. Status 0 hangs up."""

    status: int
    body: bytes = b""
    headers: dict = field(default_factory=dict)


def parts_of(received):
    """The parts of a multipart request by name, as the standard library reads them."""
    head = f"Content-Type: {received.headers['content-type']}\r\n\r\n".encode()
    message = email.parser.BytesParser(policy=email.policy.HTTP).parsebytes(head + received.body)
    assert not message.defects
    return {part.get_param("name", header="content-disposition"): part for part in message.iter_parts()}


class Fn:
    def __init__(self):
        self.received = []
        self.flows = {}
        """By id, each with `run_closure(received)`."""
        self.functions = {}
        """By path, each a `Raw` or a function of the request that gives one."""
        self.closing = threading.Event()

    def __enter__(self):
        self._server = QuietServer(("127.0.0.1", 0), self._handler())
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self._server.shutdown()
        self._server.server_close()

    def calls(self, path):
        return [each for each in self.received if each.path == path]

    def silence(self, *_):
        self.closing.wait()
        return Raw(0)

    def workflow(self):
        """The spec that binds it."""
        functions = {
            "*": {"http": {"url": f"{self.url}/r"}},
            "own": {"http": {"url": f"{self.url}/elsewhere", "headers": {"X-Team": "shop"}}},
            "hasty": {"http": {"url": f"{self.url}/hasty", "timeoutSeconds": 1}},
        }
        return {"language": "fn-flow", "functions": functions}

    def manifest(self):
        head = {"apiVersion": "stepwell.dev/v1", "kind": "Workflow", "metadata": {"name": "flows"}}
        return json.dumps(head | {"spec": self.workflow()})

    def _answer(self, received):
        self.received.append(received)
        if flow := self.flows.get(received.headers.get("fnproject-flowid")):
            return flow.run_closure(received)
        reply = self.functions.get(received.path, Raw(404))
        return reply(received) if callable(reply) else reply

    def _handler(self):
        answer = self._answer

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def respond(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                headers = {name.lower(): value for name, value in self.headers.items()}
                reply = answer(Received(self.command, self.path, headers, body))
                if not reply.status:
                    self.close_connection = True
                    return
                self.send_response(reply.status)
                for name, value in (reply.headers | {"Content-Length": str(len(reply.body))}).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(reply.body)

            do_GET = do_POST = do_PUT = respond  # noqa: N815

            def log_message(self, *_):
                pass

        return Handler
