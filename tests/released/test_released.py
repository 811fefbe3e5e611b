"""What was written against release 0.1.0, or saved with it, still works."""

import ast
import importlib
import inspect
import pkgutil
import re
import shutil
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import admbpy
from admbpy import refits
from admbpy.files import read_par
from admbpy.moved import MOVED

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def unpack(model, folder):
    for file in (HERE / "init" / model).iterdir():
        shutil.copy(file, folder / file.name.removesuffix(".txt"))


@pytest.mark.parametrize(
    ("model", "objective"),
    [
        ("yukon_summer_chum", 71.569306),
        ("kuskokwim_chinook", -124.673522),
        ("kuskokwim_spawner_recruit", 1842.088113),
    ],
)
def test_a_folder_from_init_fits_its_table(model, objective, folder, command):
    unpack(model, folder)
    outcome = command("run", "model.py", "-nohess")
    assert outcome.code == 0, outcome.err
    assert read_par(f"{model}.par").objective == pytest.approx(objective, abs=1e-6)


def test_a_folder_from_init_loses_projects_and_years(folder, command):
    unpack("kuskokwim_chinook", folder)
    assert command("run", "model.py", "-nohess", "--drop", "w.kog", "--last-year", "2020").code == 0
    assert read_par("kuskokwim_chinook.par").n_parameters == 72 - 2 - 1
    peels = refits.retrospective("model.py", peels=1, workers=1, hessian=False)
    assert list(peels.fits) == ["all data", 2021] and not peels.failed


def test_a_folder_from_init_writes_its_assessment(folder, command, read_report, monkeypatch):
    unpack("kuskokwim_chinook", folder)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers would cost more than the refits
    headings = (folder / "kuskokwim_chinook.csv").read_text().partition("\n")[0].split(",")
    fewer = [f"--drop={name}" for name in headings if name.startswith("a.")][2:]  # each is one refit less
    outcome = command("run", "model.py", "--report", *fewer)
    assert outcome.code == 0, outcome.err
    report = read_report("kuskokwim_chinook.html")
    assert {"This year", "Run and escapement", "Forecast for 2023", "Retrospective"} <= set(report.sections)
    assert re.search(r"2022 run ([\d,]+),", outcome.out)[1] in report.text


def test_a_folder_from_init_samples_its_stock(folder):
    unpack("kuskokwim_spawner_recruit", folder)
    model = admbpy.load_model("model.py")
    posterior = importlib.import_module(".posterior", model.__module__.rpartition(".")[0])
    with pytest.warns(admbpy.AdmbWarning):  # too short to mix
        draws = admbpy.sample(
            model, chains=1, draws=10, warmup=10, max_treedepth=3, from_mode=False, workers=1
        )
    stock = posterior.StockPosterior(draws, range(1976, 2012), range(1969, 2008))
    assert stock.curve.n_draws == 10 and np.isfinite(stock.diagnostics["divergent"])


def test_a_saved_translation_runs(folder, command):
    shutil.copy(HERE / "translation.py.txt", folder / "kuskokwim_chinook.py")
    shutil.copy(ROOT / "reference_outputs/kuskokwim_chinook/admb/kuskokwim_chinook.dat", folder)
    assert command("run", "kuskokwim_chinook.py", "-nohess").code == 0
    assert read_par("kuskokwim_chinook.par").objective == pytest.approx(-124.673522, abs=1e-6)


def test_a_launcher_runs(folder):
    shutil.copy(HERE / "launcher", folder / "line")
    (folder / "line.dat").write_text("3\n1 2 3\n3 5 7.5\n")
    subprocess.run([sys.executable, "line"], check=True, capture_output=True)
    assert read_par("line.par").values == pytest.approx({"a": 2 / 3, "b": 2.25})


def examples(file):
    return file.read_text(encoding="utf-8").split("# %%\n")[1:]


def without_comments(programs):
    return {ast.dump(ast.parse(program)) for program in programs}


def is_still_in_the_manual(file):
    """Then test_docs.py runs it."""
    page = ROOT / "docs" / file.name.replace(".py.txt", ".md")
    text = page.read_text(encoding="utf-8") if page.exists() else ""
    today = re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    return without_comments(examples(file)) <= without_comments(today)


@pytest.mark.filterwarnings("error:the fit of .* failed")
@pytest.mark.parametrize("file", sorted((HERE / "manual").iterdir()), ids=lambda file: file.name)
def test_the_examples_of_the_manual_run(file, folder, monkeypatch):
    if is_still_in_the_manual(file):
        pytest.skip("today's manual has the same examples")
    script = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    for example in examples(file):
        exec(compile(example, str(file), "exec"), vars(script))


def change_in(line):
    """How a line of public_names.txt has stopped being true, or None."""
    path, bracket, arguments = line.partition("(")
    owner, _, attribute = path.rpartition(".")
    if ":" in owner and attribute in getattr(pkgutil.resolve_name(owner), "__dataclass_fields__", ()):
        return None
    try:
        now = pkgutil.resolve_name(path)
    except (AttributeError, ImportError) as error:
        return str(error)
    if not bracket:
        return None
    then = inspect.signature(eval(f"lambda {arguments[:-1]}: 0"))
    then, signature = then.parameters.values(), inspect.signature(now)
    positional = [each.name for each in then if each.kind is each.POSITIONAL_OR_KEYWORD]
    named = {each.name: each for each in then if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)}
    try:
        signature.bind(**named)
        signature.bind(**{name: each for name, each in named.items() if each.default is each.empty})
        by_place = signature.bind_partial(*positional).arguments
    except TypeError as error:
        return str(error)
    lost = {each.kind for each in then} - {each.kind for each in signature.parameters.values()}
    if lost & {inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD}:
        return "it no longer takes any number of arguments"
    return None if list(by_place) == positional else "the arguments are in another order"


def test_every_public_name_takes_the_same_calls():
    lines = (HERE / "public_names.txt").read_text().splitlines()
    assert {line: change for line in lines if (change := change_in(line))} == {}


@pytest.mark.parametrize(
    "line",
    [
        "admbpy:fitted",
        "admbpy:mfexp(limit, x=...)",
        "admbpy:mfexp(x, cap=...)",
        "admbpy:posfun(x, floor=...)",
    ],
)
def test_a_broken_promise_is_noticed(line):
    assert change_in(line)


@pytest.mark.parametrize("old", MOVED)
def test_a_moved_module_has_the_same_objects(old):
    there, here = (vars(importlib.import_module(name)) for name in (old, MOVED[old]))
    assert all(there[name] is here[name] for name in here if not name.startswith("__"))
