"""`admbpy build`, the launcher that it makes, and the `admb` command."""

import io
import json
import os
import random
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

import admbpy
from admbpy.cli import launcher
from admbpy.cli.admb import _write_command
from admbpy.errors import InputError
from admbpy.files.par import read_par

MEAN = """\
DATA_SECTION
  init_int n
  init_vector y(1,n)
PARAMETER_SECTION
  init_number mu
  objective_function_value f
PROCEDURE_SECTION
  f = 0.5 * norm2(y - mu);
"""
DATA = "4\n1 2 3 6\n"  # the mean is 3, and the objective 7
posix_only = pytest.mark.skipif(os.name == "nt", reason="needs /bin/sh")


def objective(path):
    return read_par(Path(path)).objective


def start(*arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(Path(admbpy.__file__).parent.parent)}
    return subprocess.run(arguments, capture_output=True, text=True, env=environment, timeout=300, **options)


def test_a_copy_runs_alone_under_another_name(build, folder):
    (folder / "Parts").mkdir()
    (folder / "Parts" / "Half.h").write_text('#include "../one.h"\n#define HALF (ONE / 2.0)\n')
    (folder / "one.h").write_text("#define ONE 1\n")
    built = build('GLOBALS_SECTION\n  #include "parts/half.h"\n' + MEAN.replace("0.5", "HALF"))
    away = folder / "far away é"
    away.mkdir()
    copy = Path(shutil.copy(built, launcher.program_path(away, "run.2")))
    shutil.rmtree(folder / "Parts")
    for name in ("m.tpl", "one.h"):
        (folder / name).unlink()
    (away / "run.2.dat").write_text(DATA)
    (away / "numpy.py").write_text("raise SystemExit('a file of the user hid a library')")
    done = start(copy, cwd=away)
    assert (done.returncode, done.stderr) == (0, "")
    assert objective(away / "run.2.par") == pytest.approx(7)


def test_data_come_from_the_working_folder_alone(build, launch, folder, monkeypatch):
    built = build(MEAN, DATA)
    (folder / "other").mkdir()
    monkeypatch.chdir(folder / "other")
    outcome = launch(built)
    assert (outcome.code, outcome.out) == (1, "")
    assert "m.dat: no such file" in outcome.err
    Path("m.dat").write_text("2\n0 2\n")
    assert launch(built).code == 0
    assert objective("m.par") == pytest.approx(1)
    assert not (folder / "m.par").exists()


def test_an_edit_takes_effect_only_once_built_and_until_then_is_pointed_out(build, launch, folder):
    built = build(MEAN, DATA)
    (folder / "m.tpl").write_text(MEAN.replace("0.5", "2"))
    assert "m.tpl is not as it was when" in launch(built).err
    assert objective("m.par") == pytest.approx(7)
    assert launch(build(MEAN.replace("0.5", "2"), DATA)).err == ""
    assert objective("m.par") == pytest.approx(28)


def test_a_run_time_error_shows_the_line_with_no_template_on_disk(build, launch, folder):
    built = build(MEAN + "  f += y(n + 1);\n", DATA)
    (folder / "m.tpl").unlink()
    outcome = launch(built)
    assert outcome.code == 1
    assert "m.tpl:9:" in outcome.err
    assert "f += y(n + 1);" in outcome.err


def test_the_launcher_of_a_large_template_is_large_enough_for_r4ss():
    assert len(launcher.program_bytes("m", {"model.json": " " * 10**6}, "python", "linux")) > 10**6


def test_exit_codes(build, launch):
    assert launch(build(MEAN + "FINAL_SECTION\n  exit(7);\n", DATA)).code == 7
    assert launch(build(MEAN, DATA), "-ainp absent.pin").code == 1
    not_a_number = launch(build(MEAN + "  f += log(-1.0 * n);\n", DATA))
    assert not_a_number.code == 0
    assert "FAILED" in not_a_number.out
    assert not_a_number.out.splitlines()[-1].startswith("Finished running model '")


def test_the_version_is_where_adnuts_looks(build, launch):
    outcome = launch(build(MEAN, None), "-version")
    assert outcome.code == 0
    assert outcome.out.splitlines()[2].split()[0] == "ADMB-13.2"


def test_display_2_has_the_gradient_where_r2admb_looks(build, launch):
    model = build(MEAN.replace("init_number mu", "init_vector mu(1,n)"), DATA)
    *_, count, heading, first, second = (
        launch(model, "-display 2 -nohess").out.split("Verdict")[0].splitlines()
    )
    assert count.split(":")[1].split("var")[0] == " 4 "
    assert heading.split()[:3] == ["Var", "Value", "Gradient"]
    cells = [float(word) for word in (first + second).replace("|", " ").split()]
    assert cells == pytest.approx([1, 1, 0, 2, 2, 0, 3, 3, 0, 4, 6, 0], abs=1e-4)


def test_system_needs_permission(build, launch, command, folder):
    built = build(MEAN + 'FINAL_SECTION\n  system("echo done > said");\n', DATA)
    assert "--allow-system" in launch(built).err
    assert not (folder / "said").exists()
    assert command("build", "m", "--allow-system").code == 0
    assert launch(built).code == 0
    assert (folder / "said").exists()


def test_format_1_still_runs(folder):
    """Every member as the first release wrote it. Never edit this; add a test for a new format."""
    main = (
        "# Made by admbpy.\nimport sys\n\ntry:\n    from admbpy.cli.launcher import main\n"
        "except ImportError as error:\n"
        '    sys.exit("Error: %s needs admbpy, which %s lacks (%s)" % (sys.argv[0], sys.executable, error))\n'
        "sys.exit(main(sys.argv[1:]))\n"
    )
    contents = r"""{
     "format": 1, "built_by": "0.1.0", "template": "old.tpl", "allow_system": false,
     "files": {
      "old.tpl": "DATA_SECTION\nPARAMETER_SECTION\n  init_number a\n  objective_function_value f\nPROCEDURE_SECTION\n  #include \"inc/f.h\"\n",
      "inc/f.h": "  f = 5 + square(a - 2);\n"
    }}"""  # noqa: E501
    with zipfile.ZipFile(folder / "kept", "w") as archive:
        archive.writestr("__main__.py", main)
        archive.writestr("model.json", contents)
    assert launcher.is_ours(folder / "kept")
    assert start(sys.executable, "kept").returncode == 0
    assert objective("kept.par") == pytest.approx(5)


def test_a_later_format_is_refused(launch, folder):
    later = json.dumps({"format": launcher.FORMAT + 1, "built_by": "9.0"})
    launcher.write_program(folder / "m", "admbpy.cli.launcher", {"model.json": later})
    outcome = launch(folder / "m")
    assert outcome.code == 1
    assert "built by admbpy 9.0" in outcome.err


def test_damage_is_never_a_different_model(build):
    built = build(MEAN)
    whole, contents, rng, refused = built.read_bytes(), launcher.Contents.read(built), random.Random(1), 0
    for _ in range(400):
        damaged = bytearray(whole)
        damaged[rng.randrange(whole.index(b"PK\3\4"), len(whole))] ^= rng.randrange(1, 256)
        built.write_bytes(damaged)
        try:
            assert launcher.Contents.read(built) == contents
        except InputError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("platform", ["win-amd64", "win32", "win-arm64"])
def test_the_windows_program_is_a_stub_a_command_and_an_archive(platform):
    python = r"C:\Program Files\Pythön\python.exe"
    program = launcher.program_bytes("admbpy.cli.launcher", {"model.json": "{}"}, python, platform)
    header = int.from_bytes(program[60:64], "little")
    machine = {"win-amd64": 0x8664, "win32": 0x14C, "win-arm64": 0xAA64}[platform]
    assert program[header : header + 6] == b"PE\0\0" + machine.to_bytes(2, "little")
    # The stub finds the archive's start from the directory's size and offset, and reads the line before it.
    size, offset = (int.from_bytes(program[at : at + 4], "little") for at in (-10, -6))
    assert program[: -22 - size - offset].endswith(f'#!"{python}"\n'.encode())
    assert zipfile.ZipFile(io.BytesIO(program)).namelist() == ["__main__.py", "model.json"]


@posix_only
def test_python_may_have_any_path(folder):
    python = folder / "it's $HOME" / "py thon"
    python.parent.mkdir()
    python.write_text('#!/bin/sh\nprintf "%s|" "$@"\n')
    (folder / "m").write_bytes(launcher.program_bytes("unused", {}, str(python), "linux-x86_64"))
    for path in (python, folder / "m"):
        path.chmod(0o755)
    assert start("./m", "-ind", "a b.dat").stdout == "./m|-ind|a b.dat|"


def test_a_real_executable_is_kept(build, folder):
    real = launcher.program_path(folder, "m")
    real.write_bytes(b"\x7fELF compiled long ago")
    build(MEAN)
    build(MEAN)
    assert [path.read_bytes() for path in folder.glob("*.old")] == [b"\x7fELF compiled long ago"]
    assert launcher.is_ours(real)


def test_a_failed_build_leaves_no_launcher_and_says_error_as_r2admb_needs(build, command, folder):
    built = build(MEAN)
    (folder / "m.tpl").write_text(MEAN + "  f += missing;\n")
    outcome = command("admb", "m")
    assert outcome.code == 1
    assert "m.tpl:9:" in outcome.err
    assert "error" in outcome.err
    assert not built.exists()


@pytest.mark.parametrize("arguments", ["-f sub/m", "-r -s sub/m.tpl", "sub/m -fg"])
def test_admb_builds_beside_the_template(command, folder, arguments):
    (folder / "sub").mkdir()
    (folder / "sub" / "M.TPL").write_text(MEAN)
    outcome = command("admb", *arguments.split())
    assert (outcome.code, outcome.err) == (0, "")
    assert launcher.is_ours(launcher.program_path(folder / "sub", "m"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("admb -d m", "-d asks for a shared library"),
        ("admb -x m", "no option -x"),
        ("admb m extra.obj", "extra.obj: admbpy cannot use a compiled file"),
        ("admb -f", "name a template"),
        ("build absent", "absent: no such template"),
        ("build m.py", "only a .tpl is built"),
    ],
)
def test_what_is_refused(command, folder, arguments, cause):
    (folder / "m.tpl").write_text(MEAN)
    outcome = command(*arguments.split())
    assert outcome.code == 1
    assert cause in outcome.err
    assert os.listdir(folder) == ["m.tpl"]


def test_the_installed_admb_command_compiles(command, folder):
    assert command("admb", "--install", "home/bin").code == 0
    admb = shutil.which("admb", path=folder / "home" / "bin")
    (folder / "m.tpl").write_text(MEAN)
    assert start(admb).returncode == 0  # how R2admb looks for it
    assert start(admb, "-f", "m").returncode == 0
    assert launcher.Contents.read(launcher.program_path(folder, "m")).files == {"m.tpl": MEAN}


def test_a_real_admb_is_never_hidden_or_replaced(command, folder, monkeypatch):
    real = folder / "real" / ("admb.cmd" if os.name == "nt" else "admb")
    real.parent.mkdir()
    real.write_text("the real one")
    real.chmod(0o755)
    monkeypatch.setenv("PATH", str(real.parent))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(folder / "scripts"))
    assert "is already on PATH" in command("admb", "--install").err
    assert "is not admbpy's" in command("admb", "--install", "real").err
    assert [path.read_text() for path in folder.rglob("admb*")] == ["the real one"]
    monkeypatch.setenv("PATH", str(folder / "scripts"))
    assert [command("admb", "--install").code for _ in range(2)] == [0, 0]
    assert Path(shutil.which("admb")).parent == folder / "scripts"


def test_on_windows_admb_is_a_batch_file(folder):
    batch, program = _write_command(folder, windows=True)
    assert (batch.name, launcher.is_ours(program)) == ("admb.cmd", True)
    assert batch.read_bytes().startswith(f'@"%~dp0{program.name}" %*\r\n'.encode())


def test_installing_admbpy_makes_no_admb_command(reference):
    scripts = (reference.parent / "setup.cfg").read_text().partition("console_scripts =")[2].split("\n[")[0]
    assert [line.split("=")[0].strip() for line in scripts.strip().splitlines()] == ["admbpy"]
