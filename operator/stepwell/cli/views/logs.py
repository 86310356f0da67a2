"""Jobs' logs as lines under their steps' names, each line once however often the logs are read."""

from collections import Counter

from stepwell.cli.terminal import Span, Style, say, show
from stepwell.values import JsonObject


class LogPrinter:
    def __init__(self) -> None:
        self._shown: dict[str, list[str]] = {}
        self._titles: dict[str, str] = {}
        self._runs: Counter[str] = Counter()
        self._said: set[str] = set()

    @property
    def has_jobs(self) -> bool:
        return bool(self._titles or self._said)

    def show(self, answer: JsonObject, *, is_last: bool) -> None:
        for log in answer["logs"]:
            self._show_log(log, is_last=is_last)
        # Their counts grow with the instance, so only the last are told.
        if is_last:
            dropped = answer.get("dropped")
            earlier = [f"The logs of {dropped:,} earlier Jobs are left out."] if dropped else []
            for notice in (*earlier, *answer.get("notices", ())):
                self._say_once(notice)

    def _show_log(self, log: JsonObject, *, is_last: bool) -> None:
        title, shown = self._title(log), self._shown.get(log["job"], [])
        if log.get("missing"):
            # While following, it may only be that the Pod has yet to start.
            if is_last and not shown:
                self._say_once(f"{title}: {log['missing']}")
            return
        *lines, unfinished = log["text"].replace("\r\n", "\n").split("\n")
        lines += [unfinished] if unfinished and is_last else []
        fresh = new_lines(shown, lines) if log["cut"] else lines[len(shown) :]
        if log["cut"] and fresh and len(fresh) == len(lines):
            say(f"{title}: earlier lines are left out", Style.FAINT)
        show([Span(f"{title}: ", Style.BUSY), Span(line.expandtabs())] for line in fresh)
        self._shown[log["job"]] = lines if fresh else shown

    def _title(self, log: JsonObject) -> str:
        """A step's second Job, after a retry or in a loop, has a number."""
        if log["job"] not in self._titles:
            step = log["step"] or log["job"]
            self._runs[step] += 1
            self._titles[log["job"]] = step if self._runs[step] == 1 else f"{step}({self._runs[step]})"
        return self._titles[log["job"]]

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            say(message, Style.FAINT)


def new_lines(earlier: list[str], later: list[str]) -> list[str]:
    """What follows the longest overlap of two windows on a log. The later one may open within a line."""
    for start in range(max(len(earlier) - len(later), 0), len(earlier)):
        overlap = len(earlier) - start
        if earlier[start].endswith(later[0]) and earlier[start + 1 :] == later[1:overlap]:
            return later[overlap:]
    return later
