"""Yukon River summer chum salmon: run reconstruction with a state-space Ricker model (Hamazaki and Conitz 2015).

Where the report's text and its code differ, this follows the code, which produced the published results.
The coordinates in which NUTS moves are no part of the model, and are in coordinates.py.
"""

from typing import Any

import autograd.numpy as np

from admbpy import DataSource, Declarations, Indexed, Run, Values, mfexp, posfun
from admbpy.stocks import River, StockModel, TableLayout

from .coordinates import SamplerCoordinates

MATURE_BY_LAST_AGE = 0.999
BETA_SCALE = 1e6  # beta = s_beta / BETA_SCALE
ESCAPEMENT_FLOOR = 350_000.0  # below this, posfun bends escapement away from zero
FIRST_MODERN_SONAR_YEAR = 1995  # earlier Pilot Station estimates are scaled by q
AGE_OFFSET = 1e-3  # keeps the logarithm of an age proportion finite

# The rows of proj.ctl: lower bound, upper bound and phase. As in the published model, only four are used.
USED_CONTROLS = {"ln_alpha": "lnalpha", "s_beta": "s_beta", "phi": "phi", "ln_mu_R0": "ln_mu_R0"}
UNUSED_CONTROLS = (
    *("ln_Rdevs_re", "resid0", "ln_mu_ma", "ln_madev_re", "ln_wS", "ln_aS", "ln_rwS", "ln_raS"),
    *("p_east", "ln_wandr", "ln_aandr", "ln_anvk", "ln_ranvk"),
)


class YukonSummerChum(SamplerCoordinates, StockModel):
    """Yukon River summer chum run reconstruction (Hamazaki and Conitz 2015)"""

    name = "yukon_summer_chum"
    deviations_sum_to_zero = True
    saved_a_draw = False

    @classmethod
    def table_layout(cls) -> TableLayout:
        from .table import LAYOUT  # imported late, so that the fit of a .dat starts sooner

        return LAYOUT

    @classmethod
    def river(cls) -> River:
        from .assessment import Yukon

        return Yukon()

    def data(self, read: DataSource) -> None:
        first_year, last_year, self.transition_year = map(read.integer, ("fyear", "lyear", "tyear"))
        first_age, last_age = map(read.integer, ("fage", "lage"))
        read.require("fage", first_age >= 1, "the youngest age must be at least 1")
        read.require("lage", last_age >= first_age, "the oldest age cannot be below the youngest")
        read.require("lyear", last_year >= first_year + first_age, "too few years follow the first")
        self.n_weirs, self.n_aerials = map(read.count, ("nweir", "naerial"))
        self.years = years = range(first_year, last_year + 1)
        self.ages = range(first_age, last_age + 1)
        self.broods = range(first_year - last_age, last_year - first_age + 1)

        def counts(name: str, *rows: int | range) -> Any:
            values = read.array(name, *rows, years)
            read.require(name, values >= 0, "it cannot be negative; 0 stands for no observation")
            return values

        self.harvest = counts("obs_H", 4)  # by river section, from the mouth up
        self.total_harvest = np.sum(self.harvest, axis=0)
        self.pilot, pilot_sd = counts("obs_plt"), counts("obs_plt_sd")
        read.require("obs_plt_sd", (pilot_sd > 0) | (self.pilot == 0), "a sonar count needs an SD above 0")
        self.pilot_variance = np.log1p((pilot_sd / np.where(self.pilot > 0, self.pilot, 1.0)) ** 2)
        self.east_weir = counts("obs_w_andr")
        self.east_aerial, self.west_aerial = counts("obs_a_andr_e"), counts("obs_a_andr_w")
        self.anvik = counts("obs_anvk")
        self.weirs, self.aerials = counts("obs_wS", self.n_weirs), counts("obs_aS", self.n_aerials)
        self.sample_size, self.age_proportions = counts("efN"), counts("obs_age_p", self.ages)
        read.require("obs_age_p", self.age_proportions <= 1, "an age proportion cannot be above 1")
        self.brood_years = np.array(years) - np.array(self.ages)[:, None]  # by age and year of return
        self.recruitment_sd, self.maturity_sd = map(read.number, ("SDRec", "SDma"))
        for name in ("SDRec", "SDma"):
            read.require(name, read.values[name] > 0, "an SD must be above 0")

        read.switch_file("proj.ctl")
        self.controls = {}
        for parameter, label in USED_CONTROLS.items():
            lower, upper, phase = read.vector(f"{label}_lup", 3)
            read.require(
                f"{label}_lup", lower <= upper, f"{parameter}'s lower bound is above its upper, {upper:g}"
            )
            self.controls[parameter] = {"lower": lower, "upper": upper, "phase": int(phase)}
        for label in UNUSED_CONTROLS:
            read.vector(f"{label}_lup", 3)

    def parameters(self, declare: Declarations) -> None:
        for name, start in (("ln_alpha", 1.2), ("s_beta", 0.7), ("phi", 0.0), ("ln_mu_R0", 15.0)):
            declare.number(name, start=start, **self.controls[name])
        declare.dev_vector("ln_Rdevs_re", self.broods, lower=-20, upper=20, phase=2)
        declare.number("resid0", lower=-10, upper=10)
        declare.number("ln_mu_ma", lower=0.6, upper=2, start=1.2)
        declare.dev_vector("ln_madev_re", self.broods, lower=-1, upper=1, phase=2)
        declare.vector("ln_wS", self.n_weirs, lower=2, upper=7, start=3)
        declare.vector("ln_aS", self.n_aerials, lower=1, upper=8, start=5)
        declare.number("ln_rwS", lower=-3, upper=10, phase=3, start=0)
        declare.number("ln_raS", lower=-3, upper=5, phase=3, start=0)
        declare.number("p_east", lower=0, upper=0.6, start=0.5)
        declare.vector("ln_wandr", 2, lower=0, upper=5, start=4)
        aerial_phase = phase_given(self.east_aerial + self.west_aerial)
        declare.number("ln_aandr", lower=1, upper=6, start=5, phase=aerial_phase)
        declare.vector("ln_anvk", 2, lower=0, upper=3, start=1)
        declare.number("ln_ranvk", lower=-3, upper=3, phase=phase_given(self.anvik))
        early_sonar = self.pilot[np.array(self.years) < FIRST_MODERN_SONAR_YEAR]
        declare.number("q", lower=0.1, upper=2, start=1, phase=phase_given(early_sonar))

    def objective(self, p: Values, run: Run) -> Any:
        returning = self.proportions_returning(p)
        R, residuals = self.recruitment(p, returning)
        N_ta = returning * R[self.brood_years]
        N = np.sum(N_ta, axis=0)
        S, floor_penalty = self.escapement(N - self.total_harvest)

        tfw, tfa, tfr = self.count_likelihoods(p, S)
        tf = np.array([self.age_likelihood(N_ta / N), *self.deviation_likelihoods(p)])
        f = np.sum(tf) + np.sum(tfw) + np.sum(tfa) + np.sum(tfr) + floor_penalty

        run.sdreport("N", N, self.years)
        run.sdreport("S", S, self.years)
        run.sdreport("R", R)
        run.sdreport("resid", residuals)
        for label, value in {"f": f, "tfw": tfw, "tfa": tfa, "tfr": tfr, "tf": tf, "N_ta": N_ta}.items():
            run.report(label, value)
        return f

    def proportions_returning(self, p: Values) -> Any:
        """By age and year of return: the share of its brood that returns then. Maturity is logistic in age."""
        ages = np.array(self.ages)[:, None]
        slope = mfexp(p.ln_mu_ma + p.ln_madev_re)
        mature = 1 / (1 + np.exp(slope * (self.ages[-1] - ages) + np.log(1 / MATURE_BY_LAST_AGE - 1)))
        by_brood = np.concatenate([mature[:1], mature[1:] - mature[:-1]])
        return by_brood[ages - self.ages[0], self.brood_years - self.broods[0]]

    def recruitment(self, p: Values, returning: Any) -> tuple[Indexed, Indexed]:
        """Ricker recruitment with AR(1) residuals. Broods older than the data scatter about a common mean."""
        deviation, R = Indexed(self.broods, p.ln_Rdevs_re), Indexed(self.broods)
        residual = Indexed(range(self.years[0] - 1, self.broods.stop))
        residual[self.years[0] - 1] = p.resid0
        for year in range(self.broods[0], self.years[0]):
            R[year] = np.exp(p.ln_mu_R0 + deviation[year])
        for column, year in enumerate(range(self.years[0], self.broods.stop)):
            N = np.dot(returning[:, column], R[self.brood_years[:, column]])
            S, _ = self.escapement(N - self.total_harvest[column])
            residual[year] = p.phi * residual[year - 1] + deviation[year]
            R[year] = S * np.exp(self.ln_recruits_per_spawner(p, S) + residual[year])
        return R, residual

    def ln_recruits_per_spawner(self, p: Values, S: Any) -> Any:
        """The Ricker curve."""
        return p.ln_alpha - p.s_beta / BETA_SCALE * S

    def escapement(self, unharvested: Any) -> tuple[Any, Any]:
        """The spawners, kept above zero, and the penalty for having had to keep them so."""
        return posfun(unharvested, ESCAPEMENT_FLOOR)

    def ln_expected_counts(self, p: Values, S: Any) -> dict[str, Any]:
        """The log of what each project would count without error, under its name in the data file."""
        years = np.array(self.years)
        period = (years > self.transition_year).astype(int)
        _, section_2, section_3, section_4 = self.harvest
        andreafsky = (S + (section_2 + section_3 + section_4)) / np.exp(p.ln_wandr)[period]
        anvik = (S + section_4 - andreafsky) / np.exp(p.ln_anvk)[period]
        ln_upriver, ln_S = np.log(S - anvik - andreafsky), np.log(S)
        ln_east, ln_west = np.log(andreafsky) + np.log(p.p_east), np.log(andreafsky) + np.log(1 - p.p_east)
        ln_passage = np.log(S + (section_3 + section_4) - andreafsky)
        return {
            "obs_w_andr": ln_east,
            "obs_a_andr_e": ln_east - p.ln_aandr,
            "obs_a_andr_w": ln_west - p.ln_aandr,
            "obs_plt": ln_passage + np.log(p.q) * (years < FIRST_MODERN_SONAR_YEAR),
            "obs_anvk": np.log(anvik),
            "obs_wS": [ln_upriver - p.ln_wS[j] for j in range(self.n_weirs)],
            "obs_aS": [ln_S - p.ln_aS[j] for j in range(self.n_aerials)],  # of all escapement, as published
        }

    def count_likelihoods(self, p: Values, S: Any) -> tuple[Any, Any, Any]:
        """For each upriver weir, each upriver aerial survey, and the five lower-river projects."""
        expected, counted = self.ln_expected_counts(p, S), self.pilot > 0
        pilot_errors = np.log(self.pilot[counted]) - expected["obs_plt"][counted]
        lower_river = [
            lognormal(self.east_weir, expected["obs_w_andr"], p.ln_rwS),
            lognormal(self.east_aerial, expected["obs_a_andr_e"], p.ln_raS),
            lognormal(self.west_aerial, expected["obs_a_andr_w"], p.ln_raS),
            np.sum(pilot_errors**2 / self.pilot_variance[counted]),  # with no factor 1/2, as published
            lognormal(self.anvik, expected["obs_anvk"], p.ln_ranvk),
        ]
        weirs = [lognormal(row, expected["obs_wS"][j], p.ln_rwS) for j, row in enumerate(self.weirs)]
        aerials = [lognormal(row, expected["obs_aS"][j], p.ln_raS) for j, row in enumerate(self.aerials)]
        return np.array(weirs), np.array(aerials), np.array(lower_river)

    def age_likelihood(self, expected: Any) -> Any:
        """Multinomial, less its value at a perfect fit."""
        weights = self.sample_size * self.age_proportions
        perfect = np.sum(weights * np.log(self.age_proportions + AGE_OFFSET))
        return perfect - np.sum(weights * np.log(expected + AGE_OFFSET))

    def deviation_likelihoods(self, p: Values) -> tuple[Any, Any]:
        return (
            np.sum(p.ln_Rdevs_re**2) / (2 * self.recruitment_sd**2),
            np.sum(p.ln_madev_re**2) / (2 * self.maturity_sd**2),
        )

    def write_draw(self, p: Values, run: Run) -> None:
        """One line of post_samp.csv, laid out as the published model's. Each -mceval starts the file afresh."""
        numbers = p.ln_alpha, p.s_beta, p.phi, self.deviation_likelihoods(p)[0]
        series = np.concatenate([run.derived[name].values for name in ("N", "S", "R")]).tolist()
        with open("post_samp.csv", "a" if self.saved_a_draw else "w", encoding="ascii") as draws:
            draws.write("".join([*(f"{x:g}," for x in numbers), *(f" {x:g}" for x in series), "\n"]))
        self.saved_a_draw = True

    def headline(self, run: Run) -> str:
        N, S = (run.derived[name].values[-1] for name in ("N", "S"))
        return f"{self.years[-1]} run {N:,.0f}, escapement {S:,.0f}"


def phase_given(counts: Any) -> int:
    """A parameter that only these counts inform is fixed if there are none."""
    return 1 if counts.any() else -1


def lognormal(observed: Any, ln_expected: Any, ln_sd: Any) -> Any:
    """The negative log-likelihood of the years that have a count, less its constant."""
    counted = observed > 0
    squares = np.sum((np.log(observed[counted]) - ln_expected[counted]) ** 2)
    return np.sum(counted) * ln_sd + 0.5 * squares * np.exp(-2 * ln_sd)
