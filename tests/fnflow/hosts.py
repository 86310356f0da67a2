"""The two hosts as real processes, with one interface."""

from tests.e2e.programs import Program
from tests.fnflow.clients import send
from tests.waiting import eventually, free_port


class Local:
    def __init__(self, directory, *arguments):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.base = f"{self.url}/fn-flow/default"
        arguments = ["serve", "--db", directory / "stepwell.db", "--port", port, *arguments]
        self.programs = [Program(arguments, directory / "serve.log").start()]

    def api(self, method, path, **options):
        reply = send(method, f"{self.url}/api/v1/namespaces/default/{path}", **options)
        assert reply.status < 300, reply.data
        return reply.json()

    def status(self, flow):
        return self.api("GET", f"instances/{flow.id}")["status"]

    def until(self, flow, **wanted):
        def reached():
            status = self.status(flow)
            assert {key: status.get(key) for key in wanted} == wanted
            return status

        return eventually(reached)

    def close(self):
        for program in self.programs:
            program.kill()
            assert "Traceback" not in program.log, program.log


class OnCluster(Local):
    def __init__(self, site, *gateway_flags, **options):
        # The gateway is started first, since closures read their blobs from it.
        self.programs = [site.gateway(*gateway_flags, **options), site.operator()]
        self.base = f"{self.programs[0].url}/fn-flow/{site.namespace}"
        self._site = site

    def status(self, flow):
        return self._site.status(flow.id)
