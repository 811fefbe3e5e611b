"""The page's addresses, without a browser."""

import html
import io
import re
import threading
import time
from pathlib import Path

import openpyxl
import pytest

from admbpy import goal
from admbpy.app.routes import create_app
from admbpy.tables.sheets import MAX_BYTES

HOST = "127.0.0.1:8123"


@pytest.fixture
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture
def client(home, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    app = create_app(home)
    app.config.update(SERVER_NAME=HOST, PROPAGATE_EXCEPTIONS=True)
    return app.test_client()


def send(client, name, content, **options):
    content = content.encode() if isinstance(content, str) else content
    return client.post("/tables", data={"table": (io.BytesIO(content), name)}, **options)


def words(response):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", response.text)).split())


def finish(client, table, **answers):
    """Press the button and wait. Returns the result's address."""
    result = client.post(table, data=answers).location
    while not client.get(f"{result}/progress").json["finished"]:
        time.sleep(0.05)
    return result


def shown_command(client, result):
    return html.unescape(re.search('id="command">(.*?)<', client.get(result).text)[1])


@pytest.fixture
def no_figures(monkeypatch):
    """They take most of a report's time."""
    monkeypatch.setattr("admbpy.report.page.Section.figure", lambda *_, **__: None)


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example:8123"},
        {"Host": "127.0.0.1:8124"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:8124"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Upgrade": "websocket", "Connection": "Upgrade"},
    ],
    ids=str,
)
def test_other_sites_are_refused(client, home, broods, headers):
    for address in ("/", "/static/app.js", "/nowhere"):
        assert client.get(address, headers=headers).status_code == 403
    assert send(client, "a.csv", broods, headers=headers).status_code == 403
    assert list(home.iterdir()) == []


def test_its_own_page_is_answered(client, broods):
    own = {"Origin": f"http://{HOST}", "Sec-Fetch-Site": "same-origin"}
    assert send(client, "a.csv", broods, headers=own).status_code == 303


@pytest.mark.parametrize("name", ["model.tpl", "model.py", "table.csv.exe", "model.dat", "table"])
def test_only_tables_are_taken(client, home, broods, name):
    response = send(client, name, broods)
    assert response.status_code == 422 and "takes only tables" in words(response)
    assert list(home.iterdir()) == []


@pytest.mark.parametrize("size", [MAX_BYTES + 1, MAX_BYTES + 2**20])
def test_a_file_over_the_stated_size_is_refused(client, home, size):
    assert "up to 10 MB" in words(client.get("/"))
    response = send(client, "large.csv", b"1" * size)
    assert response.status_code in (413, 422) and re.search("limit of 10 ?MB", words(response))
    assert list(home.iterdir()) == []


@pytest.mark.parametrize(
    "name, kept",
    [
        ("../../up.csv", "up/up.csv"),
        ("Brood table.CSV", "Brood_table/Brood_table.csv"),
        ("--json.csv", "json/json.csv"),
        (".cache.csv", "cache/cache.csv"),
        ("Кета.csv", "table/table.csv"),
        ("x" * 300 + ".csv", f"{'x' * 40}/{'x' * 40}.csv"),
    ],
    ids=lambda name: ascii(name[:12]),
)
def test_a_file_is_kept_in_the_folder_whatever_its_name(client, home, broods, name, kept):
    assert send(client, name, broods, follow_redirects=True).status_code == 200
    assert [path.relative_to(home).as_posix() for path in home.rglob("*.csv")] == [kept]


def test_a_second_file_of_the_same_name_replaces_nothing(client, home, broods, river):
    send(client, "a.csv", broods), send(client, "a.csv", river)
    assert [path.read_bytes().decode() for path in sorted(home.rglob("*.csv"))] == [broods, river]


@pytest.mark.parametrize(
    "name, content",
    [
        ("empty.csv", b" "),
        ("broken.xlsx", b"PK\x03\x04 and no more"),
        ("code.csv", b"import os\nprint(os.name)\n"),
        ("word.csv", b"Year,Spawners,Recruits\n2000,10,20\n2001,many,30\n2002,12,25\n"),
        ("twice.csv", b"Year,Spawners,Recruits\n2000,10,20\n2001,11,30\n2001,12,25\n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_the_commands_message(client, command, name, content):
    Path(name).write_bytes(content)
    message = " ".join(command("goal", name).err.removeprefix("Error: ").split())
    assert message.startswith(name) and f" {message} " in words(
        send(client, name, content, follow_redirects=True)
    )


def test_text_in_a_table_stays_text(client):
    table = "<i>Title</i>\nYear,Spawners,<img src=x>\n" + "".join(
        f"{2000 + n},{n + 9},<b>\n" for n in range(9)
    )
    address = send(client, "a.csv", table).location
    for kind in ("goal", "reconstruction"):
        page = client.get(address.replace("goal", kind), query_string={"title": '"><i>'})
        assert "<img src=x>" in words(page) and not re.search("<(i|b|img)[ >]", page.text)


def test_a_table_that_can_be_read_in_several_ways_asks_and_takes_the_answer(client, broods):
    page = send(client, "a.csv", broods.replace("spawners", "adults"), follow_redirects=True)
    assert "disabled>Make the report" in page.text and "457800" in words(page)
    answer = re.search('href="([^"]*)">adults holds the spawners', page.text)[1]
    page = client.get(html.unescape(answer))
    assert "Read as spawners and recruits" in words(page) and 'value="spawners=adults" selected' in page.text


def test_an_unfinished_brood_can_be_used_anyway(client, anvik):
    table = anvik.drop(columns=["recruits", "recruits_per_spawner"])
    table.loc[table.index[-1], "age_6"] = None
    address = send(client, "a.csv", table.to_csv(index=False)).location
    page = client.get(address)
    assert re.findall(r'id="keep-(\d+)"', page.text) == ["1993"] and "21 of its 22 rows" in words(page)
    assert "22 of its 22 rows" in words(client.get(f"{address}?keep=1993"))


@pytest.mark.parametrize(
    "answers, message",
    [
        ({"goal": "9 to 3"}, "from low to high"),
        ({"first_year": "soon"}, "the first year must be a whole number, not soon"),
        ({"last_review": "draws.csv"}, "the last review must be a whole number"),
        ({"draws": "5"}, "from 100 to 100,000"),
        ({"set": ["spawners=females", "spawners=recruits"]}, "both females and recruits are chosen"),
    ],
)
def test_a_wrong_choice_is_explained_beside_the_table(client, broods, answers, message):
    response = client.post(send(client, "a.csv", broods).location, data=answers)
    assert response.status_code == 422 and message in words(response) and "457800" in words(response)


def test_a_failed_analysis_leaves_the_choices_and_no_folder(client, home, broods):
    result = finish(client, send(client, "a.csv", broods).location, model="beverton-holt", s_msy="hilborn")
    page = client.get(result)
    assert "--s-msy does not apply" in words(page) and 'value="hilborn" selected' in page.text
    assert [path.name for path in (home / "a").iterdir()] == ["a.csv"]


def test_progress_is_shown_and_an_analysis_can_be_stopped(client, broods, monkeypatch):
    halfway, stopped = threading.Event(), threading.Event()

    def slow_analysis(reading, settings, progress):
        progress(0.5)
        halfway.set()
        stopped.wait(60)
        progress(0.6)

    monkeypatch.setattr(goal, "analyse", slow_analysis)
    table = send(client, "a.csv", broods).location
    result = client.post(table, data={"last_year": "1990"}).location
    assert halfway.wait(60) and 0 < client.get(f"{result}/progress").json["done"] < 1
    assert "<progress" in client.get(result).text
    assert client.post(f"{result}/stop").location == f"{table}?last_year=1990"
    stopped.set()
    while not client.get(f"{result}/progress").json["finished"]:
        time.sleep(0.01)
    assert "You stopped this analysis" in words(client.get(result))


def test_each_stock_of_a_workbook_has_its_page_and_its_chances(client, anvik, no_figures):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for name, factor in (("Large", 1), ("Small", 0.1)):
        sheet = book.create_sheet(name)
        sheet.append(["Brood year", "Spawners", "Recruits"])
        for row in anvik.itertuples():
            sheet.append([row.brood_year, factor * row.spawners, factor * row.recruits])
    book.save(stream)
    result = finish(client, send(client, "two.xlsx", stream.getvalue()).location)
    assert "Escapement goal: Small" in client.get(f"{result}/files/two_Small_goal.html").text

    def chances(stock, span):
        return re.findall(r"<td>(\d+%)", client.get(f"{result}/chances?stock={stock}&goal={span}").text)

    assert chances(0, "400000-800000") == chances(1, "40000-80000") != chances(1, "400000-800000")
    assert client.get(f"{result}/files/../two.xlsx").status_code == 404


def test_escapements_alone_give_risks(client, anvik, no_figures):
    table = anvik[["brood_year", "spawners"]].to_csv(index=False, header=["Year", "Escapement"])
    result = finish(client, send(client, "a.csv", table).location)
    assert "Risk of needless action" in words(client.get(result))
    below = (anvik["spawners"] < 400_000).sum()
    assert f"{below} were below this range" in words(client.get(f"{result}/chances?goal=400,000 to "))


def test_a_corrected_river_is_repeated_by_its_command_and_goes_on_to_a_goal(
    client, river, no_figures, assert_repeats
):
    table = send(client, "river.csv", river).location
    assert table.endswith("/reconstruction") and "Read as 3 projects" in words(client.get(table))
    answers = {
        "kind:Otter": "weir",
        "name:Otter": "Otter Creek",
        "kind:Fox Creek aerial": "not used",
        "last_year": "2020",
        "goal": "20,000 to 30,000",
    }
    result = finish(client, table, **answers)
    shares = client.get(f"{result}/files/river_reconstruction_tables/shares.csv").text
    assert "Otter Creek" in shares and "Fox" not in shares
    archive = io.BytesIO(client.get(f"{result}/archive").data)
    assert_repeats(shown_command(client, result), archive, ["river.csv", "projects_as_corrected.csv"])
    assert "Read as run with ages" in words(client.post(f"{result}/goal", follow_redirects=True))


def test_a_correction_does_not_hide_that_one_harvest_may_include_another(client, river):
    table = send(client, "river.csv", river.replace("Otter", "Sport harvest below")).location
    doubt = "Harvest below may include Sport harvest below"
    assert doubt in words(client.get(table))
    assert doubt in words(client.get(table, query_string={"name:Sonar": "Main sonar"}))
    assert doubt not in words(client.get(table, query_string={"kind:Sport harvest below": "not used"}))


def test_a_mistake_in_a_new_project_can_be_undone(client, river):
    table = send(client, "river.csv", river).location
    page = client.get(table, query_string={"kind:Otter": "weir", "share:Otter": "most"})
    assert "must be a number above 0" in words(page) and 'value="most"' in page.text


@pytest.mark.parametrize(
    "example, reading", [("anvik_chum", "22 rows"), ("kuskokwim_chinook", "23 projects")]
)
def test_an_example_is_one_click_away(client, example, reading):
    assert f'value="{example}.csv"' in client.get("/").text
    assert reading in words(client.post("/tables", data={"example": f"{example}.csv"}, follow_redirects=True))
