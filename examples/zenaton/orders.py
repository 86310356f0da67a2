"""An order, written with the package `zenaton` alone. Run it with `stepwell worker orders.py`."""

from zenaton.abstracts.event import Event
from zenaton.abstracts.task import Task
from zenaton.abstracts.workflow import Workflow
from zenaton.parallel import Parallel
from zenaton.tasks.wait import Wait
from zenaton.traits.zenatonable import Zenatonable


class AddressChanged(Event):
    def __init__(self, address):
        self.address = address


class Paid(Event):
    def __init__(self, amount):
        self.amount = amount


class Reserve(Task, Zenatonable):
    def __init__(self, item):
        self.item = item

    def handle(self):
        return f"{self.item} from shelf {len(self.item)}"


class Ship(Task, Zenatonable):
    def __init__(self, parcels, address):
        self.parcels = parcels
        self.address = address

    def handle(self):
        return f"{len(self.parcels)} parcels to {self.address}"

    def on_error_retry_delay(self, error):
        return 60 if self.get_context().retry_index < 3 else None


class Order(Workflow, Zenatonable):
    def __init__(self, number, items, address):
        self.number = number
        self.items = items
        self.address = address

    def id(self):
        return self.number

    def handle(self):
        *parcels, payment = Parallel(*map(Reserve, self.items), Wait(Paid).days(3)).execute()
        if payment is None:
            return {"shipped": None}
        return {"paid": payment.amount, "shipped": Ship(parcels, self.address).execute()}

    def on_event(self, event):
        if isinstance(event, AddressChanged):
            self.address = event.address
