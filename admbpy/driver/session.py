"""What the stages of one command-line run share."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from admbpy.driver.flags import Flags
from admbpy.driver.options import Options
from admbpy.driver.status import StatusLine
from admbpy.errors import AdmbWarning
from admbpy.files.writing import Content, LockedError, write_files
from admbpy.inference.fitting import FitSettings
from admbpy.inference.result import Fit
from admbpy.model.problem import Evaluation, Problem

if TYPE_CHECKING:
    from admbpy.inference.profile import Profile
    from admbpy.inference.sampling.result import Posterior
    from admbpy.stocks.preparing import TableData


@dataclass
class Session:
    name: str  # the stem of the files
    flags: Flags
    options: Options
    problem: Problem
    inputs: list[Path]  # the files that were read
    table: "TableData | None" = None  # if the data came from a table
    command: list[str] = field(default_factory=list)  # that would repeat the run
    warned: Sequence[str] = ()  # the warnings that the user has been shown so far
    status: StatusLine = field(default_factory=StatusLine)
    # What the stages have found.
    fit: Fit | None = None
    latest: Evaluation | None = None  # the model's last plain evaluation, which `final` sees
    profiles: "dict[str, Profile]" = field(default_factory=dict)
    chain: "Posterior | None" = None
    # Where the results go: the working folder, unless a file there turns out to be locked.
    folder: Path = field(default_factory=Path)
    locked: LockedError | None = None

    @property
    def settings(self) -> FitSettings:
        return self.options.settings

    @property
    def last_phase(self) -> int:
        return self.settings.last_phase or self.problem.layout.last_phase

    def file_name(self, suffix: str) -> str:
        return f"{self.name}.{suffix}"

    def write(self, files: Mapping[str, Content | None]) -> None:
        """Write a set of results. If one is locked, it and all later sets go to a folder of their own."""
        try:
            write_files({self.folder / name: content for name, content in files.items()})
        except LockedError as error:
            self.folder, self.locked = error.kept_in, error
            warnings.warn(f"a file is locked, so the run goes on in {self.folder}", AdmbWarning, stacklevel=2)

    def say(self, text: str) -> None:
        """Under -mceval stdout belongs to the model: PBSadmb reads it as a table of draws."""
        if not self.options.quiet:
            print(text, file=sys.stderr if self.options.mceval else sys.stdout, flush=True)
