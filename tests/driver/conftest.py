from pathlib import Path

import pytest

LINE = """\
GLOBALS_SECTION
  ofstream notes("notes.txt");
DATA_SECTION
  init_vector y(1,4)
PARAMETER_SECTION
  init_number a
  init_bounded_number b(-10,10)
  likeprof_number s
  objective_function_value f
PROCEDURE_SECTION
  s = a + b;
  f = 0;
  for (int i = 1; i <= 4; i++) f += 0.5 * square(y(i) - a - b * i);
REPORT_SECTION
  report << "a" << endl << a << endl;
"""


@pytest.fixture
def line(command, folder):
    """Runs a regression whose intercept is `a` and whose slope is 2."""
    (folder / "line.tpl").write_text(LINE)

    def run(flags="", a=1, code=0):
        (folder / "line.dat").write_text(" ".join(str(a + 2 * i) for i in (1, 2, 3, 4)))
        outcome = command("run", "line.tpl", *flags.split())
        assert outcome.code == code, outcome.err
        return outcome

    return run


@pytest.fixture
def outputs():
    """The contents of the files in a folder, by name, without the model's inputs."""

    def read(folder="."):
        files = (path for path in Path(folder).iterdir() if path.is_file())
        return {path.name: path.read_bytes() for path in files if path.suffix not in (".tpl", ".dat")}

    return read
