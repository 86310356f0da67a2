"""Runs jq, which is native code and users' programs, in child processes that are confined and can be killed."""

from stepwell.sandbox.pool import run_jq
from stepwell.sandbox.processes import Refused, Stopped

__all__ = ["Refused", "Stopped", "run_jq"]
