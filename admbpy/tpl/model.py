"""A translated template as an `admbpy.Model`."""

import copy
import os
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from admbpy.arrays import Floats, Mask
from admbpy.errors import AdmbWarning, InputError, named
from admbpy.inference.objective import Objective
from admbpy.model.data import DataSource
from admbpy.model.definition import Derived, Model, Run
from admbpy.model.parameters import Declarations, Values
from admbpy.model.problem import Evaluation
from admbpy.tape import scalar
from admbpy.tape.boxes import gather
from admbpy.tape.functions import value_of
from admbpy.tape.graph import Tape
from admbpy.tape.stepped import Stepper
from admbpy.tape.tracer import Box
from admbpy.tpl.executor.evaluation import Evaluator
from admbpy.tpl.executor.stepping import TemplateStepper
from admbpy.tpl.runtime import failures, inputs
from admbpy.tpl.runtime.admb import Admb
from admbpy.tpl.runtime.arrays import Array, made
from admbpy.tpl.runtime.failures import Exit, Origin, RunError, explained
from admbpy.tpl.runtime.language import muted
from admbpy.tpl.runtime.objective import numbers_in
from admbpy.tpl.runtime.outputs import Output, flush_files
from admbpy.tpl.runtime.program import AT_EXIT, OWN_MCEVAL, Program
from admbpy.tpl.runtime.reading import regular_axes

_SETTLING = 3  # evaluations at the estimate, after which a result that lags behind has caught up, as in ADMB


class TemplateModel(Model):
    """Runs the sections of `template` in ADMB's order."""

    template: type[Program]
    origins: Mapping[int, Origin] | None = None  # None in a saved translation, whose errors show its Python
    allow_system = False
    is_translated = True
    source_files: Sequence[Path] = ()  # the template, and what it includes
    confirm_gradient = False  # autograd takes minutes over a long template's scalar loops; -dd asks for it

    def __init_subclass__(cls) -> None:
        if "template" in vars(cls):
            cls.maxfn = tuple(map(int, cls.template.maximum_function_evaluations))
            cls.always_reports = hasattr(cls.template, "REPORT_SECTION")
            cls.crit, cls.own_flags = cls.template.convergence_criteria, cls.template.own_flags

    @classmethod
    def python_file(cls) -> str:
        return cls.template.PARAMETER_SECTION.__code__.co_filename  # type: ignore[attr-defined]

    @contextmanager
    def _running(self, flushes: bool = True) -> Iterator[None]:
        failures.running.append(type(self))
        try:
            try:
                yield
            except Exit:
                self.evaluator.section(AT_EXIT)
                raise
        except Exception as error:
            if isinstance(error, Exit) and error.code == 0:
                raise SystemExit(0) from None
            if isinstance(error, BrokenPipeError | MemoryError | Warning | RunError) or os.environ.get(
                "ADMBPY_DEBUG"
            ):
                raise
            raise explained(error, self.python_file(), self.origins) from error
        finally:
            failures.running.pop()
            if flushes or sys.exc_info()[0]:
                flush_files()

    def _section(self, name: str, *arguments: Any) -> None:
        with self._running():
            self.evaluator.section(name, *arguments)

    def data(self, read: DataSource) -> None:
        if self.template.refuses_mceval and "-mceval" in self.argv:
            raise InputError(f"{self.template.refuses_mceval}, so this template cannot run with -mceval")
        self.own_mceval = self._own_mceval if hasattr(self.template, OWN_MCEVAL) else None
        inputs.files_read.clear()
        self.files_read = inputs.files_read
        self.admb = Admb(self.name, self.argv, self.allow_system or "--allow-system" in self.argv)
        self.admb.data_source, self.profile_steps = read, self.admb.profile_steps
        self.evaluator = Evaluator(self.template, self.admb)
        self.asks_hessian_phase = "hessian_phase" in self.evaluator.machine.names
        self._report_fault: RunError | None = None
        for section in ("GLOBALS_SECTION", "TOP_OF_MAIN_SECTION", "DATA_SECTION"):
            self._section(section)

    def parameters(self, declare: Declarations) -> None:
        self.admb.declare = declare
        self._section("INITIALIZATION_SECTION")
        self._section("PARAMETER_SECTION")

    def preliminary(self, p: Values) -> None:
        self._section("PRELIMINARY_CALCS_SECTION")
        self.name = self.admb.adprogram_name
        # ADMB reads RUNTIME_SECTION after this, so that wins over what the code has assigned.
        self.maxfn = type(self).maxfn or tuple(map(int, self.admb.maximum_function_evaluations))
        self.crit = type(self).crit or tuple(self.admb.convergence_criteria)
        with self._running():
            self.admb.unload(p)

    def between_phases(self, p: Values, run: Run) -> None:
        self.evaluator.start_phase()
        self.evaluator.enter(run, evaluates=False)
        self.admb.forget_assignments()
        self._load(p, run)
        self._section("BETWEEN_PHASES_SECTION")
        with self._running():
            self.admb.unload(p)

    def _load(self, p: Values, run: Run) -> None:
        self.evaluator.loaded = None
        self.evaluator.machine.n_changes += 1
        self.admb.load(p, run.layout.active(vars(run)["phase"]))

    def objective(self, p: Values, run: Run) -> Any:
        admb, evaluator = self.admb, self.evaluator
        admb.ifn += 1
        with self._running():
            if not (
                run.plain and vars(run)["sd_phase"] and evaluator.shown
            ):  # which starts from another state
                evaluator.settle()
            if run.plain:
                objective, derived = self._shown(p, run), self._derived()
                admb.unload(p)
            else:
                objective, derived = self._differentiable(p, run)
        for name, values in derived.items():
            variable = admb.variable(name)
            axes = (
                (regular_axes(variable) or (range(1, len(values) + 1),))
                if isinstance(variable, Array)
                else ()
            )
            run.derived[name] = Derived(name, gather(values), axes, profiled=admb.derived[name])
        return objective

    def _derived(self) -> dict[str, list[Any]]:
        return {name: numbers_in(self.admb.variable(name)) for name in self.admb.derived}

    def _shown(self, p: Values, run: Run) -> Any:
        """An evaluation that a report may follow."""
        evaluator, stage = self.evaluator, vars(run)
        is_draw = stage["mc_phase"] or stage["mceval_phase"]
        evaluator.show(as_it_is=is_draw or not stage["sd_phase"])
        evaluator.enter(run)
        if stage["sd_phase"] and not is_draw:
            evaluator.before_sd = evaluator.machine.snapshot()
        elif evaluator.recorder.lags and not is_draw:
            with muted():
                for _ in range(_SETTLING):
                    self._load(p, run)
                    evaluator.procedure()
        self._load(p, run)
        return evaluator.procedure()

    def _differentiable(self, p: Values, run: Run) -> tuple[Any, dict[str, list[Any]]]:
        evaluator, stage, draft = self.evaluator, vars(run), scalar.draft
        is_for_sds = stage["sd_phase"] and not stage["mc_phase"]
        evaluator.hide()
        with (
            evaluator.aside(evaluator.before_sd if is_for_sds else None)
            if stage["sd_phase"]
            else nullcontext()
        ):
            evaluator.enter(run)
            self._load(p, run)
            if draft is None:  # the numbers are autograd's
                try:
                    return evaluator.procedure(), self._derived()
                finally:
                    evaluator.machine.replace_objects(Box, value_of)
            objective = None if is_for_sds else evaluator.record(run)
            with evaluator.machine.recording_on(draft.ledger):
                return evaluator.procedure() if is_for_sds else objective, self._derived()

    def stepper(self, head: Tape, run: Run, active: Mask, values: Floats, derived: bool = False) -> Stepper:
        return TemplateStepper(
            self.evaluator, partial(self._running, flushes=False), head, run, active, values, derived
        )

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
        with self._running():
            if run.last_phase:
                self._warn_of_changes_to_fixed(p, run)
            else:
                self.admb.unload(p)

    def _warn_of_changes_to_fixed(self, p: Values, run: Run) -> None:
        layout, now = run.layout, self.admb.current_values()
        if len(now) != len(layout.labels):
            return
        changed = ~layout.active(run.phase) & ~np.isclose(now, layout.pack(p), equal_nan=True)
        if changed.any():
            message = (
                f"the last report changes the fixed {named(list(layout.labels[changed]))}. ADMB would find its SDs "
                "and run FINAL_SECTION with the new values; admbpy keeps those of the fit"
            )
            warnings.warn(message, AdmbWarning, stacklevel=1)

    def _own_mceval(self, objective: Objective) -> Evaluation | None:
        self.admb.minimised = objective
        self.evaluator.enter(objective.new_run(mceval_phase=True))
        self._section(OWN_MCEVAL)
        self.admb.minimised = None
        return self.admb.latest

    def final(self, p: Values, run: Run) -> None:
        if hasattr(self.template, "FINAL_SECTION"):
            self._stand_at(p, run)
            run = copy.copy(run)
            run.sd_phase = run.mc_phase = run.mceval_phase = False
            self.evaluator.enter(run, evaluates=False)
            self.admb.fill_covariance_matrix()
            self._section("FINAL_SECTION")
        self._section(AT_EXIT)
        if self._report_fault is not None:
            raise self._report_fault

    def checkpoint(self) -> Callable[[], None]:
        return self.evaluator.checkpoint()

    def muted(self) -> AbstractContextManager[None]:
        return muted()

    def _stand_at(self, p: Values, run: Run) -> None:
        """Put back what the last plain evaluation left. If that was not at `p`, make one that is."""
        evaluator = self.evaluator
        evaluator.show()
        evaluator.enter(run, evaluates=False)
        with self._running():
            elsewhere = not np.allclose(
                self.admb.current_values(), run.layout.pack(p), 1e-9, 1e-12, equal_nan=True
            )
            if elsewhere and self.admb.evaluated_phase > 0 and not evaluator.recorder.runs_every_draw:
                with muted():
                    self._shown(p, run)
        if (marginal := vars(run).get("marginal_objective")) is not None:
            setattr(self.admb.program, self.admb.objective, marginal)
