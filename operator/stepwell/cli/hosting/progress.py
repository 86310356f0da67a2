"""What `stepwell run` says on standard error while it works."""

from stepwell.cli import terminal
from stepwell.engine.reports import Report
from stepwell.engine.storing.history import step_name
from stepwell.kernel import Ended, Failure, Remark, Retrying, Trace
from stepwell.values import JsonObject

_LINES_A_STEP = 50


class Progress:
    def __init__(self, main_instance: str) -> None:
        self._main_instance = main_instance

    def __call__(self, report: Report) -> None:
        lines = [line for trace in report.traces if (line := _describe(trace))]
        if len(lines) > _LINES_A_STEP:
            lines[: -_LINES_A_STEP + 1] = [f"... {len(lines) - _LINES_A_STEP + 1} more steps"]
        waiting = report.after.get("waitingFor")
        troubled = any(": " in wait["message"] for wait in report.after.get("waits", ())[:1])
        if waiting != report.before.get("waitingFor") and (report.after["phase"] == "Waiting" or troubled):
            place = f"{report.after['state']}: " if report.after.get("state") else ""
            lines.append(f"{place}waiting for {waiting}")
        prefix = "" if report.instance.name == self._main_instance else f"[{report.workflow}] "
        for line in lines:
            _say(prefix + line)


def show_kpis(reports: list[JsonObject]) -> None:
    for each in reports:
        verdict = {True: "met", False: "missed", None: each["over"]}[each.get("met")]
        measured = each.get("measured", "not measured")
        _say(f"KPI {each['subject']} {each['indicator']} {each['threshold']}: {measured} ({verdict})")


def _say(line: str) -> None:
    terminal.say(" ".join(line.splitlines()))


def _describe(trace: Trace) -> str | None:
    name = step_name(trace.path)
    match trace:
        case Ended(outcome=Failure() as failure):
            return f"{name}: failed: {failure.name}: {failure.message[:300]}"
        case Ended(outcome=None):
            return f"{name}: cancelled"
        case Ended():
            return f"{name}: done in {trace.at - trace.started_at:.2f} s"
        case Remark() if trace.log_level is not None:
            return f"{trace.log_level}: {trace.text}"
        case Retrying():
            return f"{name}: attempt {trace.attempt} in {trace.until - trace.at:g} s"
    return None
