"""Analyses that run while the page shows their progress."""

import contextlib
import io
import shutil
import threading
import traceback
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from admbpy.app.answers import Answers
from admbpy.app.uploads import Upload, new_folder
from admbpy.errors import InputError
from admbpy.files.writing import write_files
from admbpy.goal import Analysis
from admbpy.reconstruction.page import WITH_AGES
from admbpy.report.page import WORKBOOK, listed_files

Progress = Callable[[float], None]

# A job works in its own folder, as its command would, and a process has only one working folder.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Outcome:
    """Files are named from the job's folder."""

    page: Path
    problem: str = ""  # why the report's numbers cannot be trusted
    warnings: tuple[str, ...] = ()
    analyses: tuple[Analysis, ...] = ()
    stock_pages: Mapping[str, Path] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """`work` does what `command` does, in a folder that holds the table and these other `files`."""

    command: list[str]
    work: Callable[[Progress], Outcome]
    files: Mapping[str, str] = field(default_factory=dict)


class _StoppedError(Exception):
    pass


class Job:
    def __init__(self, upload: Upload, kind: str, answers: Answers, plan: Plan) -> None:
        self.upload, self.kind, self.answers, self.plan = upload, kind, answers, plan
        self.folder = new_folder(upload.path.parent / kind)
        self.share_done = 0.0
        self.outcome: Outcome | None = None
        self.error = ""
        self._stopping = threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    @property
    def is_finished(self) -> bool:
        return bool(self.outcome or self.error)

    def stop(self) -> None:
        self._stopping.set()

    def files(self) -> list[str]:
        found = (path.relative_to(self.folder) for path in self.folder.rglob("*") if path.is_file())
        return [path.as_posix() for path in sorted(found, key=lambda path: (len(path.parts), path))]

    @property
    def workbook(self) -> Path | None:
        return self._file_ending(WORKBOOK)

    @property
    def runs_with_ages(self) -> Path | None:
        """What a reconstruction with ages hands to a goal analysis."""
        return self._file_ending(f"{WITH_AGES}.csv")

    def _file_ending(self, ending: str) -> Path | None:
        listed = listed_files(self.folder / self.outcome.page) if self.outcome else []
        return next((path.relative_to(self.folder) for path in listed if path.name.endswith(ending)), None)

    def archive(self) -> io.BytesIO:
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in self.files():
                archive.write(self.folder / name, name)
        stream.seek(0)
        return stream

    def _run(self) -> None:
        try:
            inputs: dict[str, str | bytes] = {
                self.upload.name: self.upload.path.read_bytes(),
                **self.plan.files,
            }
            write_files({self.folder / name: content for name, content in inputs.items()})
            with _one_at_a_time, contextlib.chdir(self.folder):
                self._advance(0.0)
                outcome = self.plan.work(self._advance)
        except (Exception, KeyboardInterrupt) as error:  # worker processes pass Ctrl-C on to this thread
            shutil.rmtree(self.folder, ignore_errors=True)
            self.error = _explain(error)
        else:
            self.outcome = outcome

    def _advance(self, share_done: float) -> None:
        if self._stopping.is_set():
            raise _StoppedError
        self.share_done = share_done


def _explain(error: BaseException) -> str:
    if isinstance(error, _StoppedError | KeyboardInterrupt):
        return "You stopped this analysis."
    if isinstance(error, InputError | OSError):
        return str(error)
    traceback.print_exception(error)
    return (
        f"This is a fault in admbpy, not in your table ({type(error).__name__}: {error}). "
        "The window that admbpy runs in has the details."
    )
