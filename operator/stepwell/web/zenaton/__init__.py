"""Zenaton's two servers: the agent, which workers ask for jobs, and the gateway, which clients call."""

from aiohttp import web

from stepwell.dialects.zenaton.models import LANGUAGE
from stepwell.web.directory import DIRECTORY
from stepwell.web.gate import STORE
from stepwell.web.protocols import add_protocol
from stepwell.web.zenaton import agent, gateway
from stepwell.web.zenaton.board import BOARD, Board
from stepwell.web.zenaton.desk import DESK, Desk


def add_zenaton(app: web.Application) -> None:
    app[DESK] = Desk(app[STORE])
    app[BOARD] = Board(app[DESK], app[DIRECTORY])
    add_protocol(app, LANGUAGE, [*agent.routes, *gateway.routes])
