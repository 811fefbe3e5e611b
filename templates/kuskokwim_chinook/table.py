"""From the department's table, one row a year, to the Kuskokwim Chinook model's data."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from admbpy.stocks import Floats, StockColumns, StockData, TableLayout, TableLike, to_ten_digits

TABLE = Path(__file__).with_name("kuskokwim_chinook.csv")

# Named in full: the department's files also have H.Sub.l, which is a part of H.Sub.
HARVESTS = ("H.Com", "H.Sub", "H.Sports", "H.Test")
CPUE = "cpue"  # the name by which all the weekly commercial columns are dropped together
LARGEST_RUN = 500_000

_TIMING_WEEKS = range(3, 11)
_FISHING_WEEKS = range(3, 10)
_MODEL_WEEKS = 6  # weeks 3 to 8; later weeks are pooled into the last
_FITTED_NETS = {"unrestricted": 1, "monofilament": 3}
_TIMING = tuple(f"rpw.{week}" for week in _TIMING_WEEKS)
_FISHERY = tuple((f"chw.{week}", f"cew.{week}", f"cfw.{week}") for week in _FISHING_WEEKS)

REQUIRED = (*HARVESTS, "In.river", "In.river.sd")
WEEKLY = (*_TIMING, *(name for week in _FISHERY for name in week))  # for the catch rates alone


def build(table: TableLike = TABLE, drop: Iterable[str] = (), last_year: int | None = None) -> StockData:
    """Return the model's data with its years, its projects' names and an account of the columns."""
    columns = StockColumns(table, drop, last_year)
    columns.expect(REQUIRED, "kuskokwim_chinook")
    harvest = _total_harvest(columns)
    in_river, in_river_sd = columns.estimates("In.river", "In.river.sd", "total run and its SD")
    weirs = columns.projects("w.", "weirs")
    aerials = columns.projects("a.", "aerial surveys")
    timing, catch, effort, net = weekly_data(columns)

    counted = np.sum([*weirs.values(), *aerials.values()], axis=0)
    has_cpue = (np.isin(net, list(_FITTED_NETS.values())) & (catch > 0)).any(axis=1)
    _check_years(columns, harvest + counted, [*weirs, *aerials], (counted > 0) | (in_river > 0) | has_cpue)
    if not in_river.any():
        columns.warnings.append("with no In.river estimates, little in the data fixes the size of the runs")
    for kind, projects in (("weir", weirs), ("aerial survey", aerials)):
        if len(projects) == 1:
            columns.warnings.append(
                f"there is one {kind}, which this model may follow exactly, with its CV on the lower bound and "
                "intervals far too narrow; `admbpy reconstruct` suits a river with few projects"
            )

    data = {
        "nyear": len(harvest),
        "nweek": _MODEL_WEEKS,
        "nweir": len(weirs),
        "nair": len(aerials),
        "testf": to_ten_digits(timing),
        "ceff": effort,
        "ccat": catch,
        "creg": net,
        "inriv": in_river,
        "inriv_sd": in_river_sd,
        "tcatch": harvest,
        "esc_w": np.column_stack(list(weirs.values())),
        "esc_a": np.column_stack(list(aerials.values())),
        "minesc": counted,
        "minrun": to_ten_digits(np.log(harvest + counted)),
        "ubrun": to_ten_digits(np.full(len(harvest), np.log(LARGEST_RUN))),
    }
    others = [name for name, fitted in (("In.river", in_river.any()), (CPUE, has_cpue.any())) if fitted]
    return columns.finish(data, weirs, aerials, others)


def _total_harvest(columns: StockColumns) -> Floats:
    harvests = np.column_stack([columns.take(name, "harvest (summed)") for name in HARVESTS])
    blank = np.isnan(harvests)
    columns.table.require(
        ~blank.all(axis=1),
        columns.column("H.Sub"),
        "all four harvests are blank; enter 0 where there was none",
    )
    for name, years in zip(HARVESTS, blank.T, strict=True):
        if years.any():
            # The subsistence harvest is most of the total, and has never been nothing.
            remarks = columns.warnings if name == "H.Sub" or years[-1] else columns.notes
            remarks.append(f"{name} is blank in {columns.table.spans(years)}, and is counted as no harvest")
    return np.nansum(harvests, axis=1)


def weekly_data(columns: StockColumns) -> tuple[Floats, Floats, Floats, Floats]:
    """By year and week: the share of the run, and the commercial catch, effort and net code."""
    if not columns.drops(CPUE):
        columns.expect(WEEKLY, "kuskokwim_chinook", f", and --drop {CPUE} fits without the weekly ones")
    if all(columns.table.find(name) for name in _TIMING):
        timing = _run_timing(columns)
    else:
        timing = np.zeros((len(columns.table.years), _MODEL_WEEKS))
    return timing, *_weekly_fishery(columns, timing)


def catch_rates(columns: StockColumns) -> dict[str, Floats]:
    """By gear: each year's catch rates summed, per share of the run that was fished, as the model has them."""
    timing, catch, effort, net = weekly_data(columns)
    rates = {}
    for gear, code in _FITTED_NETS.items():
        rate = np.divide(catch, effort, out=np.zeros_like(catch), where=net == code).sum(axis=1)
        rates[gear] = np.divide(rate, (timing * (net == code)).sum(axis=1), out=rate, where=rate > 0)
    return rates


def _pool(weekly: Floats, last_week: Floats) -> Floats:
    return np.column_stack([weekly[:, : _MODEL_WEEKS - 1], last_week])


def _run_timing(columns: StockColumns) -> Floats:
    """Each week's share of the run. A week without one takes its mean over the other years."""
    table = columns.table
    shares = np.column_stack([columns.take(name, "run timing") for name in _TIMING])
    for name, through_week in zip(_TIMING, np.nancumsum(shares, axis=1).T, strict=True):
        cause = "with {} the year's run proportions add up to more than 1; they are not percentages"
        table.require(through_week <= 1.05, columns.column(name), cause)
    late = shares[:, _MODEL_WEEKS - 1 :]
    pooled = _pool(shares, np.where(np.isnan(late).all(axis=1), np.nan, np.nansum(late, axis=1)))
    blank = np.isnan(pooled)
    if blank.all(axis=0).any():
        raise table.header_error(
            f"column {_TIMING[np.argmax(blank.all(axis=0))]} is blank in all these years"
        )
    if blank.any():
        columns.notes.append(
            f"blank run proportions in {table.spans(blank.any(axis=1))} take each week's mean"
        )
    return np.where(blank, np.nanmean(pooled, axis=0), pooled)


def _weekly_fishery(columns: StockColumns, timing: Floats) -> tuple[Floats, Floats, Floats]:
    """Commercial catch, effort and net code, by year and week."""
    table = columns.table
    weekly = np.zeros((3, len(table.years), len(_FISHERY)))
    for week, names in enumerate(_FISHERY):
        if columns.drops(CPUE, *names):
            continue
        catch, effort, net = (np.nan_to_num(columns.take(name, "commercial fishery")) for name in names)
        table.require(
            np.isin(net, range(6)), columns.column(names[2]), "{} is not a net code; they are 0 to 5"
        )
        table.require(
            (effort > 0) | ~np.isin(net, (1, 2, 3, 5)),
            columns.column(names[1]),
            f"{names[2]} says that there was fishing, so the effort must be above 0, not {{}}",
        )
        if (uncoded := (catch > 0) & (net == 0)).any():
            columns.notes.append(
                f"{names[0]} has a catch but {names[2]} no net code in {table.spans(uncoded)}"
            )
        weekly[:, :, week] = catch, effort, net

    late = weekly[:, :, _MODEL_WEEKS - 1 :]
    catch, effort = (_pool(weekly[part], late[part].sum(axis=1)) for part in (0, 1))
    net = _pool(weekly[2], late[2].max(axis=1))
    # Code 4 is a week of mixed mesh sizes, which is not fitted. Code 5 is code 3's gear.
    net = np.select([net == 4, net == 5], [0.0, 3.0], net)
    for code in _FITTED_NETS.values():
        fished = net == code
        valid = ((catch * fished).sum(axis=1) == 0) | ((timing * fished).sum(axis=1) > 0)
        if not valid.all():
            first_week = columns.column(_TIMING[int(np.argmax(fished[np.argmin(valid)]))])
            table.require(valid, first_week, "fish were caught, so this cannot be {}")
    return catch, effort, net


def _check_years(columns: StockColumns, smallest_run: Floats, projects: list[str], observed: Any) -> None:
    table = columns.table
    table.require(smallest_run > 0, columns.column("H.Sub"), "the year has no harvest and no counts")
    if (smallest_run >= LARGEST_RUN).any():
        index = int(np.argmax(smallest_run >= LARGEST_RUN))
        parts = [columns.column(name) for name in (*HARVESTS, *projects)]
        largest = max(parts, key=lambda column: np.nan_to_num(table.numbers(column)[index]))
        cause = f"harvest and counts add up to {smallest_run[index]:,.0f}; the run's limit is {LARGEST_RUN:,}"
        raise table.error(index, largest, cause)
    if not observed.all():
        columns.warnings.append(
            f"nothing was counted in {table.spans(~observed)}, so that run cannot be estimated"
        )


LAYOUT = TableLayout(build, TABLE, REQUIRED)
assemble = LAYOUT.assemble
