"""The page's side of `admbpy goal`."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from admbpy import goal
from admbpy.app.answers import Answers
from admbpy.app.jobs import Outcome, Plan, Progress
from admbpy.app.uploads import Upload
from admbpy.errors import InputError

TITLE = "Escapement goal"

_WORDS_OF_TABLE = ("stock", "decimal", "spawners", "recruits", "run", "harvest", "years", "lines")
_WORDS_OF_METHOD = ("model", "method", "s_msy", "unaged", "fill", "measurement_error")
_SHARE_FOR_FITTING = 0.6  # drawing the figures takes the rest


@dataclass(frozen=True)
class Preview:
    """How a table is read. After an `error`, `tables` are as they were before the user's corrections."""

    tables: tuple[goal.GoalTable, ...]
    stock_names: tuple[str, ...]
    error: str
    choices: Mapping[str, Mapping[str, str]]
    refused: tuple[str, ...]
    can_be_kept: frozenset[int]  # broods that were left out only because they look unfinished


def preview(upload: Upload, answers: Answers) -> Preview:
    error, choices = "", dict[str, Mapping[str, str]]()
    try:
        reading: goal.Reading | None = goal.read(upload.path, _corrections(answers))
    except InputError as refusal:
        error, choices = upload.shorten(refusal), getattr(refusal, "choices", {})
        reading = _read(upload, answers.only("stock", "decimal", "years"))
    whole = _read(upload, answers.only("decimal", "years")) if answers.pairs else reading
    names = [*(table.name for table in whole.stocks), *whole.refused, *whole.passed_over] if whole else []
    return Preview(
        reading.stocks if reading else (),
        tuple(dict.fromkeys(filter(None, [*names, *answers.all("stock")]))),
        error,
        choices,
        tuple(map(upload.shorten, reading.refused.values())) if reading else (),
        _can_be_kept(reading) if reading else frozenset(),
    )


def plan(upload: Upload, answers: Answers) -> Plan:
    corrections, settings, title = _corrections(answers), _settings(answers), answers.text("title")
    words = goal.command(goal.read(upload.path, corrections), settings)
    command = [*words, *([f"--title={title}"] if title else []), "--report"]

    def work(progress: Progress) -> Outcome:
        reading = goal.read(upload.name, corrections)
        review = goal.analyse(reading, settings, lambda done: progress(_SHARE_FOR_FITTING * done))
        report = goal.write_report(review, title=title, command=command)
        return Outcome(
            report.page,
            "" if review.converged else "the chains have not converged; ask for more draws",
            tuple(
                f"{one.table.name}: {caution}" if one.table.name else str(caution)
                for one in review.analyses
                for caution in one.cautions
            )
            + tuple(f"{name} is not analysed: {error}" for name, error in review.failed.items()),
            review.analyses,
            {name: own.page for name, own in report.stocks.items()},
        )

    return Plan(command, work)


def _corrections(answers: Answers) -> goal.Corrections:
    words: dict[str, Any] = {name: answers.text(name) for name in _WORDS_OF_TABLE}
    return goal.Corrections(
        **words,
        ignore=answers.all("ignore"),
        return_age=answers.whole("return_age"),
        first_year=answers.whole("first_year"),
        last_year=answers.whole("last_year"),
        leave_out=answers.wholes("leave_out"),
        keep=answers.wholes("keep"),
    )


def _settings(answers: Answers) -> goal.Settings:
    given: dict[str, Any] = {name: answers.text(name) for name in _WORDS_OF_METHOD}
    # The command also takes a path for `last_review`. The page must not.
    given |= {name: answers.whole(name) for name in ("last_review", "draws", "seed")}
    given |= {name: answers.whole(f"{name}_percent") for name in ("level", "probability")}
    given |= {name: given[name] / 100 for name in ("level", "probability") if given[name] is not None}
    span = answers.span("goal")
    return goal.Settings(
        **{name: value for name, value in given.items() if value is not None},
        bias_correct=bool(answers.text("bias_correct")),
        goal=(span,) if span else (),
    )


def _read(upload: Upload, answers: Answers) -> goal.Reading | None:
    try:
        return goal.read(upload.path, _corrections(answers))
    except InputError:
        return None


def _can_be_kept(reading: goal.Reading) -> frozenset[int]:
    left_out = {year for table in reading.stocks for year in table.left_out}
    if left_out and len(reading.stocks) == 1:
        with contextlib.suppress(InputError):
            kept = goal.read(reading.path, replace(reading.corrections, keep=tuple(left_out)))
            return frozenset(left_out - kept.stocks[0].left_out.keys())
    return frozenset()
