"""What is learnt from draws: functionals, declustering, residuals, forecasts and scores."""

from pyhawkes.analysis.ensemble import Ensemble, band
from pyhawkes.analysis.fit import Fit, fit, load
from pyhawkes.analysis.forecast import Forecast
from pyhawkes.analysis.forecast_plan import ForecastPlan, plan_forecast
from pyhawkes.analysis.forecast_runs import Batch, simulate_batch
from pyhawkes.analysis.heldout import HeldOut
from pyhawkes.analysis.prior import PriorDraws, sample_prior
from pyhawkes.analysis.residuals import Residuals
from pyhawkes.analysis.scenarios import SCENARIOS, Scenario, truth_metrics
from pyhawkes.analysis.simulation import simulate

__all__ = [
    "SCENARIOS",
    "Batch",
    "Ensemble",
    "Fit",
    "Forecast",
    "ForecastPlan",
    "HeldOut",
    "PriorDraws",
    "Residuals",
    "Scenario",
    "band",
    "fit",
    "load",
    "plan_forecast",
    "sample_prior",
    "simulate",
    "simulate_batch",
    "truth_metrics",
]
