"""What a template knows of the run that it is part of."""

import functools
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from admbpy.arrays import Floats
from admbpy.files.text import find_file
from admbpy.files.writing import write_file
from admbpy.tpl.runtime.admb2r import RFile
from admbpy.tpl.runtime.arrays import Array, made, shaped_like, vector
from admbpy.tpl.runtime.failures import Exit, Failure, Refusal
from admbpy.tpl.runtime.inputs import Input, cifstream
from admbpy.tpl.runtime.language import Cell, Handle, mode
from admbpy.tpl.runtime.minimiser import Minimiser
from admbpy.tpl.runtime.outputs import Output, flush_files
from admbpy.tpl.runtime.random_numbers import AdditiveGenerator
from admbpy.tpl.runtime.reading import Reading
from admbpy.tpl.runtime.stdio import Stdio
from admbpy.tpl.runtime.texts import find_first_not_of, find_first_of


@dataclass(frozen=True)
class _Declared:
    """An entry of `initial_params::varsptr`."""

    name: str
    size: int
    phase: int

    def label(self) -> str:
        return self.name

    def size_count(self) -> int:
        return self.size

    def get_phase_start(self) -> int:
        return self.phase


class Admb(Reading, Minimiser, Stdio):
    """`self.admb` in a translated template."""

    def __init__(self, name: str, words: Sequence[str], allow_system: bool) -> None:
        Reading.__init__(self)
        Minimiser.__init__(self)
        Stdio.__init__(self)
        self.adprogram_name, self.argc = name, len(words) + 1
        self.argv = made([name, *words, ""], 0, 1, "")
        self.ifn = 0  # evaluations of the template's own code, which replays do not add to
        self.maximum_function_evaluations, self.convergence_criteria = vector(), vector()
        self._covariance_table: Array | None = None
        self.r, self.c_generator = RFile(), AdditiveGenerator()
        self.weights: Array | None = None
        self.separable_calls = self.separable_depth = 0
        self._untokenised = ""
        self._allow_system = allow_system

    @functools.cached_property
    def global_parfile(self) -> Input | None:
        """Templates test it to learn whether starting values come from a file."""
        words = self.argv.items()
        name = words[words.index("-ainp") + 1] if "-ainp" in words else f"{self.adprogram_name}.pin"
        return cifstream(name) if find_file(name) else None

    def last_phase(self) -> bool:
        return self.run.last_phase if self.run else self.max_number_phases == 1

    def get_reportfile_name(self) -> str:
        return ".rep" if self.last_phase() else f".r{self.current_phase():02d}"

    def sd_phase(self) -> bool:
        return self.run is not None and self.run.sd_phase

    def mc_phase(self) -> bool:
        return self.run is not None and self.run.mc_phase

    def mceval_phase(self) -> bool:
        return self.run is not None and self.run.mceval_phase

    def hessian_phase(self) -> bool:
        return self.run is not None and self.run.hessian_phase

    @property
    def gmax(self) -> float:
        return self.run.max_gradient if self.run else 0.0

    @property
    def iexit(self) -> int:
        """The minimiser's code for how a phase ended: 1 if it converged, 3 if not, and 0 until then."""
        return 0 if self.run is None or self.run.converged is None else 1 if self.run.converged else 3

    def sd(self, name: str) -> Any:
        """Zero until the Hessian has been inverted, as in ADMB."""
        variable, known = self.variable(name), self.run.sd.get(name) if self.run else None
        if not isinstance(variable, Array):
            return 0.0 if known is None else float(known[0])
        result = shaped_like(variable)
        if known is not None:
            result.put_flat(np.ravel(known).tolist())
        return result

    def sd_at(self, name: str, *indexes: int) -> float:
        """One element of `sd`, for a report that loops over them all."""
        part, place = self.variable(name), 0
        part[indexes]  # an index out of range is an error here too
        for index in indexes[:-1]:
            place, part = place + sum(part[i].size_count() for i in range(part.low, index)), part[index]
        known = self.run.sd.get(name) if self.run else None
        return 0.0 if known is None else float(known[place + indexes[-1] - part.low])

    def _hessian(self) -> Floats:
        """It has no rows until it has been computed, as in ADMB."""
        return np.zeros((0, 0)) if self.run is None or self.run.hessian is None else self.run.hessian

    def get_hessian(self) -> Array:
        return made([made(row, 1) for row in self._hessian().tolist()], 1, 2)

    def get_hessian_inverse(self) -> Array:
        return made([made(row, 1) for row in np.linalg.inv(self._hessian()).tolist()], 1, 2)

    def get_ln_det_value(self) -> float:
        """On the parameters' own scale, as in the .cor file; 0 until there is one."""
        return self.run.log_determinant if self.run else 0.0

    def set_covariance_matrix(self, table: Array) -> None:
        self._covariance_table = table

    def fill_covariance_matrix(self) -> None:
        """Each row of the .cor file that fits in the template's table: the SD, and then the correlations."""
        table, rows = self._covariance_table, self.run.uncertainty if self.run else None
        if table is None or rows is None:
            return
        table.initialize()
        correlation = rows.correlation
        for i in range(max(table.low, 1), min(table.high, len(rows.sd)) + 1):
            values = [float(rows.sd[i - 1]), *correlation[i - 1, :i].tolist()][: table[i].high]
            table[i].sub(1, len(values)).put(values)

    def set_adprogram_name(self, name: str) -> None:
        if self.run is not None and name != self.adprogram_name:
            raise Refusal("changing adprogram_name after PRELIMINARY_CALCS_SECTION is not supported")
        self.adprogram_name = name

    @property
    def varsptr(self) -> Array:
        entries: list[_Declared] = []
        for parameter in self.declare.declared.values():
            phases = parameter.flat("phase").astype(int).tolist()
            if parameter.separate:
                entries += map(_Declared, parameter.labels, [1] * parameter.size, phases)
            else:
                entries += [_Declared(parameter.name, parameter.size, phase) for phase in phases[:1]]
        return made(entries, 0)

    @property
    def num_initial_params(self) -> int:
        return len(self.varsptr)

    def num_active_calc(self) -> int:
        return sum(0 <= entry.phase <= self.current_phase() for entry in self.varsptr)

    def copy_all_values(self, target: Array, place: Any) -> None:
        """The active parameters' values, from `place` on."""
        phases = [entry.phase for entry in self.varsptr for _ in range(entry.size)]
        for value, phase in zip(self.current_values(), phases, strict=True):
            if 0 <= phase <= self.current_phase():
                target[place.value] = value
                place.value += 1

    def _gradient_table(self, gradients: Array) -> str:
        if self.run is None:
            raise Failure("there are no gradients before the first phase")
        layout = self.run.layout
        values = self.current_values()
        places = np.flatnonzero(layout.active(self.run.phase) & ~layout.random)
        names = layout.file_names[places]
        indexes = (
            label.removeprefix(name)[1:-1] for name, label in zip(names, layout.labels[places], strict=True)
        )
        labels = [f"{name}({index})" if index else name for name, index in zip(names, indexes, strict=True)]
        rows = [
            f"{label} {values[i]:12g} {g:12g}\n"
            for label, i, g in zip(labels, places, gradients, strict=False)
        ]
        return "ParName   Value   Gradient\n" + "".join(rows)

    def save_gradients(self, gradients: Array) -> None:
        ending = "dat" if self.last_phase() else self.current_phase()
        write_file(f"gradient.{ending}", self._gradient_table(gradients))

    def save_all(self, stream: Output, digits: int, gradients: Array) -> None:
        """ADMB ignores `digits`."""
        stream.write(self._gradient_table(gradients))

    def set_multinomial_weights(self, weights: Array) -> None:
        self.weights = weights

    def weigh(self, arguments: tuple[Any, ...]) -> None:
        """The nth call of a separable function has the nth of the multinomial weights."""
        assert self.weights is not None
        if self.separable_calls >= len(self.weights):
            raise Failure(f"there are more separable calls than the {len(self.weights)} multinomial weights")
        given = [a.value if isinstance(a, Cell | Handle) else a for a in arguments]
        numbers = [x for a in given for x in (a.flat() if isinstance(a, Array) else [a])]
        if self.run is not None:
            self.run.weigh(self.weights.items()[self.separable_calls], numbers)
        self.separable_calls += 1

    def set_NO_DERIVATIVES(self) -> None:
        if self.run is not None and not self.run.plain:
            raise Refusal("set_NO_DERIVATIVES is not supported inside the objective; value() does the same")

    def set_YES_DERIVATIVES(self) -> None:
        """Derivatives were never off."""

    def strtok(self, target: Any, separators: str) -> str:
        """As in C, the text now ends with its first token, and NULL in its place asks for the next."""
        text = self._untokenised if target.value is None else target.value
        start = find_first_not_of(text, separators)
        end = find_first_of(text + separators, separators, start) if separators else len(text)
        if start < 0:
            self._untokenised = ""
            return ""
        target.value, self._untokenised = text[:end], text[end + 1 :]
        return text[start:end]

    def system(self, command: str) -> int:
        if not self._allow_system:
            raise Refusal(f"system() would run {command[:200]!r}; it does so only with --allow-system")
        if mode.muted:
            return 0
        flush_files()
        sys.stdout.flush()
        return subprocess.run(command, shell=True, check=False).returncode

    def exit(self, code: int = 1) -> NoReturn:
        raise Exit(code)
