"""Brood tables, spawner-recruit curves, goals and forecasts, for any stock. See docs/salmon-api.md."""

from admbpy.salmon.autocorrelation import acf, pacf
from admbpy.salmon.brood import BroodTable, brood_table, run_by_age
from admbpy.salmon.cautions import Caution, fit_cautions
from admbpy.salmon.curves import BevertonHolt, Conventions, Curve, Ricker
from admbpy.salmon.escapement_only import PercentileGoal, RiskAnalysis, percentile_goal, risk_analysis
from admbpy.salmon.fits import CurveFit, bootstrap, fit_beverton_holt, fit_ricker
from admbpy.salmon.forecasts import LognormalForecast, RangeForecast, p_star_forecast, prior_year_forecast
from admbpy.salmon.goals import GoalRange, s_msy_range, tributary_goal, tributary_shares
from admbpy.salmon.profiles import (
    Band,
    Profile,
    candidate_goals,
    escapement_grid,
    expected_recruits,
    expected_yield,
    recruitment_profile,
    yield_profile,
    yield_target_profile,
)
from admbpy.salmon.reference import ReferencePoints, reference_points

__all__ = [
    "Band",
    "BevertonHolt",
    "BroodTable",
    "Caution",
    "Conventions",
    "Curve",
    "CurveFit",
    "GoalRange",
    "LognormalForecast",
    "PercentileGoal",
    "Profile",
    "RangeForecast",
    "ReferencePoints",
    "Ricker",
    "RiskAnalysis",
    "acf",
    "bootstrap",
    "brood_table",
    "candidate_goals",
    "escapement_grid",
    "expected_recruits",
    "expected_yield",
    "fit_beverton_holt",
    "fit_cautions",
    "fit_ricker",
    "p_star_forecast",
    "pacf",
    "percentile_goal",
    "prior_year_forecast",
    "recruitment_profile",
    "reference_points",
    "risk_analysis",
    "run_by_age",
    "s_msy_range",
    "tributary_goal",
    "tributary_shares",
    "yield_profile",
    "yield_target_profile",
]
