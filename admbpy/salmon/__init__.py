"""Brood tables, spawner-recruit curves, goals and forecasts, for any stock. See docs/salmon-api.md."""

from admbpy.salmon.autocorrelation import acf, pacf
from admbpy.salmon.bayesian import CurvePosterior, sample_curve
from admbpy.salmon.brood import BroodTable, brood_table, run_by_age
from admbpy.salmon.cautions import Caution, fit_cautions
from admbpy.salmon.chains import Chains, sample_chains
from admbpy.salmon.curves import BevertonHolt, Conventions, Curve, Ricker
from admbpy.salmon.escapement_only import PercentileGoal, RiskAnalysis, percentile_goal, risk_analysis
from admbpy.salmon.fits import CurveFit, bootstrap, curve_draws, fit_beverton_holt, fit_ricker
from admbpy.salmon.forecasts import LognormalForecast, RangeForecast, p_star_forecast, prior_year_forecast
from admbpy.salmon.goals import GoalRange, s_msy_range, tributary_goal, tributary_shares
from admbpy.salmon.habitat import HabitatEstimate, habitat_estimate
from admbpy.salmon.life_cycle import LifeCycle, Stages
from admbpy.salmon.life_history import LifeHistoryFit, fit_life_history
from admbpy.salmon.mixed_stock import stock_catch, stock_share
from admbpy.salmon.policies import HarvestPlan, Policy, PolicySearch, foresight_plan, search_policies
from admbpy.salmon.productivity import (
    ProductivityTrend,
    Synchrony,
    first_component,
    productivity_trend,
    synchrony,
)
from admbpy.salmon.profiles import (
    Band,
    ProbabilityProfile,
    candidate_goals,
    escapement_grid,
    expected_recruits,
    expected_yield,
    overfishing_profile,
    recruitment_profile,
    yield_profile,
    yield_target_profile,
)
from admbpy.salmon.projects import implied_escapement, log_rmse, project_history
from admbpy.salmon.quality import Grade, brood_grades, run_grade
from admbpy.salmon.reference import ReferencePoints, interval, reference_points

Profile = ProbabilityProfile  # its first name, which `admbpy.Profile` also has

__all__ = [
    "Band",
    "BevertonHolt",
    "BroodTable",
    "Caution",
    "Chains",
    "Conventions",
    "Curve",
    "CurveFit",
    "CurvePosterior",
    "GoalRange",
    "Grade",
    "HabitatEstimate",
    "HarvestPlan",
    "LifeCycle",
    "LifeHistoryFit",
    "LognormalForecast",
    "PercentileGoal",
    "Policy",
    "PolicySearch",
    "ProbabilityProfile",
    "ProductivityTrend",
    "Profile",
    "RangeForecast",
    "ReferencePoints",
    "Ricker",
    "RiskAnalysis",
    "Stages",
    "Synchrony",
    "acf",
    "bootstrap",
    "brood_grades",
    "brood_table",
    "candidate_goals",
    "curve_draws",
    "escapement_grid",
    "expected_recruits",
    "expected_yield",
    "first_component",
    "fit_beverton_holt",
    "fit_cautions",
    "fit_life_history",
    "fit_ricker",
    "foresight_plan",
    "habitat_estimate",
    "implied_escapement",
    "interval",
    "log_rmse",
    "overfishing_profile",
    "p_star_forecast",
    "pacf",
    "percentile_goal",
    "prior_year_forecast",
    "productivity_trend",
    "project_history",
    "recruitment_profile",
    "reference_points",
    "risk_analysis",
    "run_by_age",
    "run_grade",
    "s_msy_range",
    "sample_chains",
    "sample_curve",
    "search_policies",
    "stock_catch",
    "stock_share",
    "synchrony",
    "tributary_goal",
    "tributary_shares",
    "yield_profile",
    "yield_target_profile",
]
