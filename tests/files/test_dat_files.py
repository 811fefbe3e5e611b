"""The .dat reader on files as people save them, and the public readers on damaged files."""

import random
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from admbpy import AdmbWarning, InputError, files
from admbpy.files.dat import DatFile, TokenStream, format_dat
from admbpy.files.writing import write_file

CLEAN = "# año\n3\n# values\n1.5 -20 300\n"


def read(folder, content):
    (folder / "a.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    source = DatFile("a.dat")
    values = source.vector("x", source.integer("n"))
    source.warn_of_leftovers()
    return values.tolist()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", " \n\n")),
        *(CLEAN.replace(" ", gap) for gap in ("\t", ", ", ",", " , ", ";", "\u00a0")),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN + "the end of the data\n",
        '"# a, b",,\n3,,\n,,\n1.5,-20,300\n',
        "3.0#count\n15D-1 \u221220 +3e2 # 4 5",
    ],
)
def test_ordinary_files(folder, content):
    assert read(folder, content) == [1.5, -20, 300]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1: the file ends while reading n"),
        ("3\n1 2", "line 2: the file ends while reading x, after 2 of its 3 values"),
        ("3\n1\nnan 3", r"line 3: x\[2\]: 'nan' is not a number"),
        ("3\n1 2x 3", "'2x' is not a number"),
        ("3\n1 2 1e999", "too large"),
        ("3\n1,234 5", "thousands separators"),
        ("3\n100,200,300", "thousands separators"),
        ("3\n1,5 2,5 3,5", "decimal comma"),
        ("3\n1,5;2,5;3,5", "decimal comma"),
        ("3\n0,05\n7", "decimal comma"),
        ("3\n1,,3\n4", "empty value"),
        ("3\n1, ,3\n4", "empty value"),
        ("3\n,2,3\n4", "empty value"),
        ("1e12\n1", "beyond"),
        (b"PK\x03\x04\x00\x00\x00\x00\x01", "not a text file"),
    ],
)
def test_bad_files(folder, content, message):
    with pytest.raises(InputError, match=f"a.dat.*{message}"):
        read(folder, content)


def test_leftovers_warn(folder):
    with pytest.warns(AdmbWarning, match="a.dat, line 3: 2 values were left unread"):
        read(folder, "1\n5\n6 7")


def test_comment_that_admb_would_read_as_data_warns(folder):
    with pytest.warns(AdmbWarning, match="ADMB would read the 7"):
        assert read(folder, "1#note 7\n5") == [5]


def test_note_joined_to_a_number_warns(folder):
    with pytest.warns(AdmbWarning, match="line 2: '0.5_old' is read as 0.5"):
        assert read(folder, "2\n0.5_old 7") == [0.5, 7]


def test_switching_files_and_coming_back(folder):
    (folder / "a.dat").write_text("1 2 3")
    (folder / "B.CTL").write_text("9")
    source = DatFile("missing.dat")
    source.switch_file("a.dat")
    first, place = source.number("a"), source.switch_file("b.ctl")
    second = source.number("b")
    source.switch_file("a.dat", place)
    assert [first, second, source.number("c")] == [1, 9, 2]


def test_written_data_read_back_exactly(folder):
    rng = np.random.default_rng(0)
    data = {"n": 4, "v": rng.normal(size=4) * 1e-9, "m": rng.normal(size=(3, 4)) * 1e20}
    write_file("a.dat", format_dat(data))
    back = files.read_dat("a.dat")
    assert list(back) == list(data)
    for name in data:
        assert_array_equal(back[name], data[name])


@pytest.mark.filterwarnings("ignore")
def test_random_text_gives_finite_numbers_or_a_clear_error(folder):
    rng, accepted = np.random.default_rng(1), 0
    pieces = [*"0123456789" * 2, *"    \n\n", *'.,;#-+eD\t"x', "\r", "\ufeff", "é"]
    for _ in range(1500):
        try:
            values = read(folder, "2 " + "".join(rng.choice(pieces, rng.integers(1, 14))))
        except InputError as error:
            assert str(error).startswith("a.dat, line ")
        else:
            assert len(values) == 2 and np.isfinite(values).all()
            accepted += 1
    assert 100 < accepted < 1400


@pytest.mark.parametrize(
    "name", ["kuskokwim_chinook.std", "kuskokwim_chinook.cor", "kuskokwim_chinook.bar", "admodel.hes"]
)
def test_cut_off_outputs_are_refused(folder, reference, name):
    (folder / name).write_bytes((reference / "kuskokwim_chinook/admb" / name).read_bytes()[:-13])
    with pytest.raises(InputError, match=name):
        getattr(files, f"read_{name[-3:]}")(name)


def test_failed_write_leaves_nothing_behind(folder):
    (folder / "taken").mkdir()
    with pytest.raises(InputError, match="taken: cannot be written"):
        write_file("taken", "text")
    assert [path.name for path in folder.iterdir()] == ["taken"]


@pytest.mark.filterwarnings("ignore::admbpy.errors.AdmbWarning")
@pytest.mark.parametrize("lenient", [False, True])
def test_reading_by_lines_is_the_same_as_reading_by_numbers(lenient, folder):
    words = [
        "1",
        "-20",
        "007",
        "2.5",
        "1e3",
        "1e-999",
        "1e999",
        "1-2",
        ".",
        "3000000000",
        "4,",
        "#",
        "5#",
        "x",
    ]
    chance = random.Random(1)

    def outcome(read):
        source = DatFile("a.dat", lenient=lenient)
        try:
            return read(source), source.stream.rest_of_line()
        except InputError as error:
            return str(error).partition(":")[0]

    for trial in range(400):
        chosen = chance.choices(words, [30] * 3 + [1] * 11, k=12)
        (folder / "a.dat").write_text("".join(word + chance.choice(" \t\n") for word in chosen))
        whole = bool(trial % 2)
        together = outcome(lambda source, whole=whole: source.vector("x", 6, whole).tolist())
        with mock.patch.object(TokenStream, "plain_numbers", lambda *_: ([], [])):
            assert outcome(lambda source, whole=whole: source.vector("x", 6, whole).tolist()) == together
