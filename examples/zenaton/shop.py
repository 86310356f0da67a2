"""Places an order, changes its address and pays. It prints the name of the order's instance."""

import os

from orders import AddressChanged, Order, Paid
from zenaton.client import Client

# Without this variable, the library would call its vendor's host.
server = os.environ.get("STEPWELL_SERVER", "http://127.0.0.1:8080")
os.environ["ZENATON_GATEWAY_URL"] = f"{server}/zenaton/default/graphql"
Client(api_token=os.environ.get("STEPWELL_TOKEN", ""))

(started,) = Order(17, ["teapot", "cups"], "1 Mill Lane").dispatch()
Order.where_id(17).send_event(AddressChanged("9 Quay Street"))
Order.where_id(17).send_event(Paid(42))
print(started["workflow"]["id"])
