"""Follows a page of the manual as its reader would.

A `yaml` block whose first line names a file is saved. An `sh` block is run, and a `text` block after it
must be part of what it printed, where `...` is anything and white space does not count.
"""

import os
import re
import subprocess
from dataclasses import dataclass

from tests.waiting import eventually, free_port

_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
_ONLY_LOOKS = re.compile(r"stepwell (get|why) \S+\n")


@dataclass
class Block:
    language: str
    text: str
    shown: str = ""


def blocks_of(page):
    blocks = []
    for language, text in _BLOCK.findall(page.read_text()):
        if language == "text":
            blocks[-1].shown = text
        else:
            blocks.append(Block(language, text))
    return blocks


class Reader:
    """Its terminal keeps its environment from block to block. The manual's port 8080 becomes a free one."""

    def __init__(self, directory, env, scratch):
        self._directory, self._scratch, self._port = directory, scratch, str(free_port())
        self._env = {name: value for name, value in env.items() if not name.startswith("STEPWELL_")}
        self._server = None

    def follow(self, blocks):
        for block in blocks:
            script = block.text.replace("8080", self._port)
            if block.language == "yaml":
                (self._directory / script.split()[1]).write_text(script)
            elif " serve " in script:
                self._serve(script)
            elif _ONLY_LOOKS.fullmatch(script):
                eventually(lambda script=script, block=block: self._run(script, block.shown), 90)
            else:
                self._run(script, block.shown)

    def close(self):
        if self._server is not None:
            self._server.terminate()
            self._server.wait(60)

    def _run(self, script, shown):
        saved = self._scratch / "environment"
        # Bash would let a command before `&&` fail unnoticed.
        command = ["bash", "-euo", "pipefail", "-c", f"{script.replace(' && ', '; ')}\nenv -0 > '{saved}'"]
        done = subprocess.run(
            command, cwd=self._directory, env=self._env, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, f"{script}\n{done.stdout}\n{done.stderr}"
        self._env = dict(os.fsdecode(each).split("=", 1) for each in saved.read_bytes().split(b"\0")[:-1])
        pattern = ".*".join(re.escape("".join(part.split())) for part in shown.split("..."))
        assert re.search(pattern, "".join(done.stdout.split())), f"{script}\n{done.stdout}"
        return True

    def _serve(self, script):
        """A second server takes the place of the first, which is killed."""
        if self._server is not None:
            self._server.kill()
            self._server.wait()
        log = self._scratch / "server.log"
        with log.open("w") as output:
            command = ["bash", "-c", f"exec {script}"]
            self._server = subprocess.Popen(
                command, cwd=self._directory, env=self._env, stdout=output, stderr=output
            )
        eventually(lambda: "Listening on" in log.read_text() or self._server.poll() is not None, 90)
        assert self._server.poll() is None, log.read_text()
