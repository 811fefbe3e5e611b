"""Kuskokwim River Chinook salmon: the department's run reconstruction, as used for 2022.

Each year's total run is a parameter. Weir and aerial counts index escapement, commercial catch rates index
the run, and the years with a direct estimate of the run set the scale.
"""

from typing import Any

import autograd.numpy as np

from admbpy import DataSource, Declarations, Run, Values
from admbpy.stocks import River, StockModel, TableLayout

UNRESTRICTED_MESH = (1,)
MONOFILAMENT = (3, 5)  # weeks of restricted mesh, code 2, are not fitted


class KuskokwimChinook(StockModel):
    """Kuskokwim River Chinook run reconstruction (ADF&G 2022)"""

    name = "kuskokwim_chinook"

    @classmethod
    def table_layout(cls) -> TableLayout:
        from .table import LAYOUT  # imported late, so that the fit of a .dat starts sooner

        return LAYOUT

    @classmethod
    def river(cls) -> River:
        from .assessment import Kuskokwim

        return Kuskokwim()

    def data(self, read: DataSource) -> None:
        years, weeks, self.n_weirs, self.n_aerials = map(read.count, ("nyear", "nweek", "nweir", "nair"))
        read.require("nyear", years > 0, "there must be at least one year")

        def counts(name: str, *columns: int) -> Any:
            values = read.array(name, years, *columns)
            read.require(name, values >= 0, "it cannot be negative; 0 stands for no observation")
            return values

        timing, effort, catch, net = (counts(name, weeks) for name in ("testf", "ceff", "ccat", "creg"))
        self.cpue = []  # by gear: the year's catch rates summed, per share of the run that was fished
        for codes in (UNRESTRICTED_MESH, MONOFILAMENT):
            fished = np.isin(net, codes)
            read.require("ceff", ~fished | (effort > 0), "a week that was fished needs an effort above 0")
            rate = np.sum(fished * catch / np.where(fished, effort, 1.0), axis=1)
            share = np.sum(fished * timing, axis=1)
            read.require("testf", ~fished | ((share > 0) | (rate == 0))[:, None], "but fish were caught then")
            self.cpue.append(rate / np.where(share > 0, share, 1.0))

        self.in_river, in_river_sd = counts("inriv"), counts("inriv_sd")
        read.require(
            "inriv_sd", (in_river_sd > 0) | (self.in_river == 0), "a run estimate needs an SD above 0"
        )
        self.in_river_cv = in_river_sd / np.where(self.in_river > 0, self.in_river, 1.0)
        self.harvest = counts("tcatch")
        self.weirs, self.aerials = counts("esc_w", self.n_weirs), counts("esc_a", self.n_aerials)
        counts("minesc")
        self.ln_smallest_run, self.ln_largest_run = read.vector("minrun", years), read.vector("ubrun", years)
        read.require(
            "minrun", self.ln_smallest_run < self.ln_largest_run, "this lower bound is not below ubrun"
        )

    def parameters(self, declare: Declarations) -> None:
        years = len(self.harvest)
        declare.vector("log_trun", years, lower=self.ln_smallest_run, upper=self.ln_largest_run, start=12.5)
        declare.vector("log_wesc", self.n_weirs, lower=0, upper=7, start=5)
        declare.vector("log_aesc", self.n_aerials, lower=0, upper=7, start=4)
        fished = [np.any(rates) for rates in self.cpue]  # with no data for it, a parameter is left fixed
        declare.vector(
            "log_q", 2, lower=-12, upper=-9, start=-11, phase=1 if all(fished) else np.where(fished, 1, -1)
        )
        for name, seen in (("log_cvw", self.weirs), ("log_cva", self.aerials), ("log_cvq", self.cpue)):
            # The published start is on the upper bound, so ADMB's rule replaces it with the midpoint.
            declare.number(name, lower=-10, upper=1, start=1, phase=1 if np.any(seen) else -1)

    def objective(self, p: Values, run: Run) -> Any:
        total_run = np.exp(p.log_trun)
        escapement = total_run - self.harvest
        ln_escapement = np.log(escapement)[:, None]
        cvw, cva, cvq = np.exp(p.log_cvw), np.exp(p.log_cva), np.exp(p.log_cvq)

        tfw = lognormal(self.weirs, ln_escapement - p.log_wesc, cvw)
        tfa = lognormal(self.aerials, ln_escapement - p.log_aesc, cva)
        unrestricted, monofilament = (lognormal(self.cpue[k], p.log_q[k] + p.log_trun, cvq) for k in (0, 1))
        estimated = self.in_river > 0
        errors = np.log(self.in_river[estimated]) - p.log_trun[estimated]
        tft = 0.5 * np.sum(errors**2 / np.log1p(self.in_river_cv[estimated] ** 2))
        f = tft + tfw + tfa + unrestricted + monofilament

        run.report("Total Run", total_run)
        run.report("ObjFunc", f)
        run.report("tfc", [unrestricted, 0.0, monofilament])
        for label, value in {"tft": tft, "tfa": tfa, "tfw": tfw, "cvw": cvw, "cva": cva}.items():
            run.report(label, value)
        for label in ("q", "wesc", "aesc"):
            run.report(label, np.exp(p[f"log_{label}"]))
        run.report("tcatch", self.harvest)
        run.report("TotalEscapement", escapement)
        return f

    def headline(self, run: Run) -> str:
        total_run, escapement = run.reported["Total Run"], run.reported["TotalEscapement"]
        year = (
            self.table_years[-1] if self.table_years else f"Year {len(total_run)}"
        )  # the .dat has no calendar
        return f"{year} run {total_run[-1]:,.0f}, escapement {escapement[-1]:,.0f}"


def lognormal(observed: Any, ln_expected: Any, cv: Any) -> Any:
    """The negative log-likelihood of the observations above zero, less its constant."""
    counted, variance = observed > 0, np.log1p(cv**2)
    squares = np.sum((np.log(observed[counted]) - ln_expected[counted]) ** 2)
    return 0.5 * (np.sum(counted) * np.log(variance) + squares / variance)
