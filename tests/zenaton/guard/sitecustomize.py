"""Python loads this into every worker and client that a test starts. It ends one that leaves loopback."""

import os
import sys


def _keep_to_loopback(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event == "socket.connect":
        host = arguments[1][0]
    else:
        return
    if host not in ("127.0.0.1", "::1", "localhost"):
        os.write(2, f"Left loopback for {host}\n".encode())
        os._exit(70)


sys.addaudithook(_keep_to_loopback)
GUARDS_LOOPBACK = True
