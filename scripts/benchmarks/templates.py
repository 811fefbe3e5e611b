"""Start-up, and chains of templates, beside ADMB's optimised executable. All are in CPU seconds with a warm cache.

The long template is the case named by `--long`. A chain's time is that of the whole command, with its fit.
"""

import sys
from pathlib import Path

from scripts.benchmarks.common import ADMBPY_RUN, Options, Row, cost, median_of

_TINY = """\
DATA_SECTION
PARAMETER_SECTION
  init_vector b(1,2)
  objective_function_value f
PROCEDURE_SECTION
  for (int i = 1; i <= 10; i++) f += square(b(1) + b(2) * i - sqrt(double(i)));
"""
# Its loop ends at a tolerance, so nearly every draw takes other branches than the last.
_NEWTON = """\
DATA_SECTION
  vector weight(1,12)
  vector selected(1,12)
 LOCAL_CALCS
  for (int a = 1; a <= 12; a++) { weight(a) = cube(1 - exp(-0.3 * a)); selected(a) = 1 / (1 + exp(4.0 - a)); }
 END_CALCS
PARAMETER_SECTION
  init_bounded_number log_recruits(5,9)
  init_bounded_vector deviation(1,40,-3,3,2)
  matrix N(1,41,1,12)
  sdreport_vector biomass(1,40)
  objective_function_value f
PROCEDURE_SECTION
  for (int a = 1; a <= 12; a++) N(1,a) = exp(log_recruits - 0.2 * (a - 1));
  for (int y = 1; y <= 40; y++) {
    double landed = 70 + 50 * sin(y / 7.0), index = 1000 * exp(-0.02 * y + 0.2 * sin(y / 2.0));
    N(y,1) = exp(log_recruits + deviation(y));
    dvar_vector open = elem_prod(N(y), elem_prod(weight, selected));
    biomass(y) = sum(open);
    dvariable F = landed / biomass(y);
    for (int k = 1; k <= 10; k++) {
      dvariable caught = F * (open * elem_div(1 - exp(-0.2 - F * selected), 0.2 + F * selected));
      if (fabs(caught - landed) < 1e-6) break;
      F *= landed / caught;
    }
    N(y+1)(2,12) = ++elem_prod(N(y)(1,11), exp(-0.2 - F * selected(1,11)));
    f += 0.5 * square(log(index / biomass(y))) / 0.04 + 0.5 * square(deviation(y)) / 0.36;
  }
"""
_CHAIN = ("-mcmc", "20000", "-mcsave", "10")


def run(options: Options) -> list[Row]:
    tiny, newton = options.folder("tiny"), options.folder("newton")
    (tiny / "m.tpl").write_text(_TINY)
    (newton / "m.tpl").write_text(_NEWTON)

    def seconds(*command: str) -> float:
        return median_of(options.repeats, lambda: cost(command, tiny).seconds)

    cost([*ADMBPY_RUN, "m.tpl"], tiny)
    ours, bare = seconds(*ADMBPY_RUN, "m.tpl"), seconds(sys.executable, "-c", "import numpy")
    rows = [Row("A tiny template, whole command", "s", ours, bare, "import numpy", at_most=2.5)]
    if options.admb:
        rows += _chains("A loop that ends at a tolerance", newton, "m", [], options, [(_CHAIN, 1)])
    for case in options.public_models() if options.admb else ():
        if case["id"] == options.long:
            folder, runs = options.checked_out(case, "chain"), [(_CHAIN, 0.25), (("-mceval",), 1.0)]
            rows += _chains(case["id"], folder, case["model"], case["args"], options, runs)
    return rows


def _chains(
    name: str,
    folder: Path,
    model: str,
    own: list[str],
    options: Options,
    runs: list[tuple[tuple[str, ...], float]],
) -> list[Row]:
    cost([str(options.admb), "-f", model], folder)
    commands = [*ADMBPY_RUN, f"{model}.tpl", *own], [str(folder / model), *own]
    cost([*commands[0], "-mcmc", "100"], folder)  # fills the cache
    rows = []
    for flags, limit in runs:
        ours, theirs = (cost([*command, *flags], folder).seconds for command in commands)
        rows.append(Row(f"{name}, {' '.join(flags)}", "s", ours, theirs, "ADMB", at_most=limit))
    return rows
