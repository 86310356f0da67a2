"""The workflows that the tests' workers run. They know nothing of Stepwell."""

import datetime
import os
import sys
import time
from pathlib import Path

from zenaton.abstracts.event import Event
from zenaton.abstracts.task import Task
from zenaton.abstracts.workflow import Workflow
from zenaton.client import Client
from zenaton.parallel import Parallel
from zenaton.tasks.wait import Wait
from zenaton.traits.zenatonable import Zenatonable
from zenaton.workflows.version import Version


class Fields(Zenatonable):
    def __init__(self, **fields):
        vars(self).update(fields)

    def id(self):
        return getattr(self, "key", None)


class Go(Event):
    def __init__(self, word):
        self.word = word


class Money:
    def __init__(self, cents, day):
        self.cents, self.day = cents, day


class OutOfStock(Exception):
    pass


class Echo(Fields, Task):
    def handle(self):
        return self.value


class Held(Fields, Task):
    """Notes which process runs it, and ends once the test has made a file."""

    def handle(self):
        with Path(self.folder, "runs").open("a") as runs:
            print(os.getpid(), file=runs)
        while not Path(self.folder, "released").exists():
            time.sleep(0.05)
        return os.getpid()


class Slow(Held):
    def max_processing_time(self):
        return 0.2


class Flaky(Fields, Task):
    def handle(self):
        if self.get_context().retry_index == 0:
            raise OutOfStock("none left")
        return "restocked"

    def on_error_retry_delay(self, error):
        return 0.1


class Broken(Fields, Task):
    def handle(self):
        if self.how == "exits":
            sys.exit(3)
        if self.how == "cannot be read back":
            return type("Local", (), {})()
        if self.how == "raises the unprintable":
            raise type("Unprintable", (Exception,), {"__str__": None})
        return "x" * 2**20 if self.how == "is too large" else (1, 2)


class Addresses(Fields, Task):
    def handle(self):
        urls = [Client().gateway_url(), Client().worker_url(), Client().website_url()]
        defaults = [Client.ZENATON_GATEWAY_URL, Client.ZENATON_WORKER_URL, Client.ZENATON_API_URL]
        return {"urls": urls + defaults, "guarded": sys.modules["sitecustomize"].GUARDS_LOOPBACK}


class Starter(Fields, Task):
    def handle(self):
        return Double(number=Echo(value=4).execute()).dispatch()[0]["workflow"]["id"]


class Single(Fields, Workflow):
    def handle(self):
        return self.task.execute()


class Double(Fields, Workflow):
    def handle(self):
        return Money(2 * Echo(value=self.number).execute(), datetime.date(2027, 1, 4))


class Tour(Fields, Workflow):
    def handle(self):
        self.seen = []
        self.seen.append(Echo(value="one").execute())
        self.seen.extend(Parallel(Echo(value="two"), Echo(value="three")).execute())
        self.seen.append(Wait().seconds(0).execute())
        money = Double(number=21).execute()
        Echo(value="dispatched").dispatch()
        return [self.seen, money.cents, money.day.isoformat(), self.get_context().id]


class Hooked(Fields, Workflow):
    def handle(self):
        self.log = []
        self.log.append(Flaky().execute())
        Slow(folder=self.folder).execute()
        return self.log

    def on_start(self, task):
        self.log.append(f"start {type(task).__name__}")

    def on_success(self, task, output):
        self.log.append(f"success {type(task).__name__} {type(output).__name__}")

    def on_failure(self, task, error):
        self.log.append(f"failure {type(task).__name__} {isinstance(error, OutOfStock)} {error}")

    def on_timeout(self, task):
        self.log.append(f"timeout {Path(task.folder).is_dir()}")


class Listener(Fields, Workflow):
    def handle(self):
        try:
            return [Wait(Go).hours(1).minutes(5).execute().word, self.heard]
        finally:
            Echo(value="cleaned up").dispatch()

    def on_event(self, event):
        self.heard = [*self.heard, f"{type(event).__name__} {event.word}"]


class Editable(Fields, Workflow):
    """Its code is in a file, as far as a replay can tell."""

    def handle(self):
        return Parallel(Echo(value=1 / int(Path(self.file).read_text())), Wait(Go)).execute()[0]


class Reedited(Fields, Workflow):
    def handle(self):
        return [Echo(value=Path(self.file).read_text()).execute(), Wait(Go).execute().word]


class Durable(Fields, Workflow):
    def handle(self):
        first, event = Parallel(Held(folder=f"{self.folder}/first"), Wait(Go)).execute()
        return [
            first,
            event.word,
            Held(folder=f"{self.folder}/second").execute(),
            Double(number=1).execute().cents,
            self.heard,
        ]

    def on_event(self, event):
        self.heard = [*self.heard, event.word]


class Pondering(Fields, Workflow):
    """It is held in the middle of a decision, with a work that has been asked for but not committed."""

    def handle(self):
        Held(folder=f"{self.folder}/task").dispatch()
        Held(folder=f"{self.folder}/decision").handle()
        return Echo(value="decided").execute()


class Witness(Fields, Workflow):
    def handle(self):
        return [repr(vars(Wait(Go).execute())), *self.heard]

    def on_event(self, event):
        self.heard.append(repr(vars(event)))

    def on_success(self, task, output):
        self.heard.append(repr(vars(output)))


class GreetV1(Workflow, Zenatonable):
    def handle(self):
        return "first"


class GreetV2(Workflow, Zenatonable):
    def __init__(self):
        self.word = "second"

    def handle(self):
        return Echo(value=self.word).execute() + self.word


class Greet(Version):
    def versions(self):
        return [GreetV1, GreetV2]


class Greeter(Fields, Workflow):
    def handle(self):
        return Greet().execute()
