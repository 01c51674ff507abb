"""From a window and a model to posterior draws: chains, diagnostics, saving and loading."""

from pyhawkes.inference.chains import Chain, FitPlan, plan_fit, run_chain, run_chains
from pyhawkes.inference.posterior import Posterior
from pyhawkes.inference.threads import Control

__all__ = ["Chain", "Control", "FitPlan", "Posterior", "plan_fit", "run_chain", "run_chains"]
