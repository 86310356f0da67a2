"""Runs jq, which is native code at work for users, in confined child processes that can be killed."""

from stepwell.sandbox.pool import run_jq
from stepwell.sandbox.processes import Refused, Stopped, processor_seconds

__all__ = ["Refused", "Stopped", "processor_seconds", "run_jq"]
