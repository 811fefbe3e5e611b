"""A translated template as an `admbpy.Model`."""

import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from admbpy.errors import AdmbWarning, InputError
from admbpy.model.data import DataSource
from admbpy.model.definition import Derived, Model, Run
from admbpy.model.parameters import Declarations, Values
from admbpy.tape.boxes import gather
from admbpy.tape.collection import without_collection
from admbpy.tpl.runtime import inputs, state
from admbpy.tpl.runtime.admb import Admb
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.evaluation import Evaluator, muted
from admbpy.tpl.runtime.failures import Exit, Origin, RunError, explained
from admbpy.tpl.runtime.outputs import Output, flush_files
from admbpy.tpl.runtime.program import Program
from admbpy.tpl.runtime.reading import regular_axes


class TemplateModel(Model):
    """Runs the sections of `template` in ADMB's order."""

    template: type[Program]
    origins: dict[int, Origin] | None = None  # None in a saved translation, whose errors show its Python
    allow_system = False
    source_files: Sequence[Path] = ()  # the template, and what it includes
    confirm_gradient = False  # autograd takes minutes over a long template's scalar loops; -dd asks for it

    def __init_subclass__(cls) -> None:
        if "template" in vars(cls):
            cls.maxfn = tuple(map(int, cls.template.maximum_function_evaluations))
            cls.crit, cls.own_flags = cls.template.convergence_criteria, cls.template.own_flags

    @contextmanager
    def _running(self) -> Iterator[None]:
        try:
            with without_collection():
                yield
        except Exception as error:
            if isinstance(error, Exit) and error.code == 0:
                raise SystemExit(0) from None
            if isinstance(error, BrokenPipeError | MemoryError | Warning) or os.environ.get("ADMBPY_DEBUG"):
                raise
            file = self.template.PARAMETER_SECTION.__code__.co_filename  # type: ignore[attr-defined]
            raise explained(error, file, self.origins) from error
        finally:
            flush_files()

    def _section(self, name: str, *arguments: Any) -> None:
        with self._running():
            if hasattr(self.admb.program, name):
                getattr(self.admb.program, name)(*arguments)

    def data(self, read: DataSource) -> None:
        if self.template.refuses_mceval and "-mceval" in self.argv:
            raise InputError(f"{self.template.refuses_mceval}, so this template cannot run with -mceval")
        inputs.files_read.clear()
        self.files_read = inputs.files_read
        self.admb = Admb(self.name, self.argv, self.allow_system or "--allow-system" in self.argv)
        self.admb.program, self.admb.data_source = self.template(self.admb), read
        self.evaluator, self.profile_steps = Evaluator(self.admb), self.admb.profile_steps
        self._evaluated_at: Values | None = None
        self._report_fault: RunError | None = None
        for section in ("GLOBALS_SECTION", "TOP_OF_MAIN_SECTION", "DATA_SECTION"):
            self._section(section)

    def parameters(self, declare: Declarations) -> None:
        self.admb.declare = declare
        self._section("INITIALIZATION_SECTION")
        self._section("PARAMETER_SECTION")

    def preliminary(self, p: Values) -> None:
        self._section("PRELIMINARY_CALCS_SECTION")
        with self._running():
            self.admb.unload(p)

    def between_phases(self, p: Values, run: Run) -> None:
        self.evaluator.start_phase()
        self.admb.run = run
        self.admb.load(p)
        self._section("BETWEEN_PHASES_SECTION")
        with self._running():
            self.admb.unload(p)

    def objective(self, p: Values, run: Run) -> Any:
        admb = self.admb
        admb.run, admb.ifn, self._evaluated_at = run, admb.ifn + 1, p
        admb.evaluated_phase = run.phase
        with self._running():
            if run.plain:
                objective = self.evaluator.plain(p)
                derived = {name: state.numbers(admb.variable(name)) for name in admb.derived}
                admb.unload(p, run.phase)
            else:
                objective, derived = self.evaluator.differentiable(p)
        for name, values in derived.items():
            variable = admb.variable(name)
            axes = (
                (regular_axes(variable) or (range(1, len(values) + 1),))
                if isinstance(variable, Array)
                else ()
            )
            run.derived[name] = Derived(name, gather(values), axes, profiled=admb.derived[name])
        return objective

    def write_report(self, p: Values, run: Run, stream: TextIO) -> None:
        report = Output()
        self._stand_at(p, run)
        try:
            self._section(
                "REPORT_SECTION", report, made([] if run.gradient is None else run.gradient.tolist(), 1)
            )
        except RunError as error:
            if isinstance(error.__cause__, Exit):
                raise
            # The estimates do not depend on the report, so they and their SDs are not given up for it.
            if self._report_fault is None:
                warnings.warn(
                    f"the report is cut short, and the fit goes on: {error}", AdmbWarning, stacklevel=1
                )
            self._report_fault = error
        finally:
            stream.write(report.contents())

    def final(self, p: Values, run: Run) -> None:
        if hasattr(self.template, "FINAL_SECTION"):
            self._stand_at(p, run)
            self._section("FINAL_SECTION")
        if self._report_fault is not None:
            raise self._report_fault

    def checkpoint(self) -> Callable[[], None]:
        saved = state.cloned(self.evaluator.variables)

        def restore() -> None:
            self.evaluator.variables.update(state.cloned(saved))

        return restore

    def muted(self) -> AbstractContextManager[None]:
        return muted()

    def _stand_at(self, p: Values, run: Run) -> None:
        """A recording may have left the variables at some other point than the one to be reported."""
        last, self.admb.run = self._evaluated_at, run
        if (
            last is not None
            and last is not p
            and not np.array_equal(self.admb.current_values(), run.layout.pack(p))
        ):
            with muted(), self._running():
                self.evaluator.plain(p)
