"""The logs of Jobs that have been cleared away. Only the latest are kept. Every method blocks."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from stepwell.engine.ports import JobLog
from stepwell.limits import LOCAL_LOGS_KEPT
from stepwell.resources.names import Ref
from stepwell.values import dump_json, load_json

KEPT_LOGS = ".logs"
"""The name of their directory, among those of the Jobs."""


class KeptLogs:
    def __init__(self, jobs_directory: Path) -> None:
        self._path = jobs_directory / KEPT_LOGS

    def keep(self, instance: Ref, leaf_id: str, log: JobLog) -> None:
        """A log is not worth failing for, so a full disk or a rival thread only loses it."""
        with suppress(OSError):
            self._path.mkdir(mode=0o700, exist_ok=True)
            self._file(instance, leaf_id).write_text(dump_json(asdict(log)), encoding="ascii")
            files = list(self._path.iterdir())
            # With some slack, so that most calls need not look at every file's age.
            if len(files) > LOCAL_LOGS_KEPT * 1.1:
                for file in sorted(files, key=lambda each: each.stat().st_mtime_ns)[:-LOCAL_LOGS_KEPT]:
                    file.unlink(missing_ok=True)

    def find(self, instance: Ref, leaf_id: str) -> JobLog:
        try:
            return JobLog(**load_json(self._file(instance, leaf_id).read_bytes()))
        except (OSError, TypeError, ValueError):
            return JobLog(
                missing=f"The log is gone: only those of the last {LOCAL_LOGS_KEPT:,} Jobs are kept."
            )

    def _file(self, instance: Ref, leaf_id: str) -> Path:
        return self._path / f"{instance.uid}-{leaf_id}.json"
