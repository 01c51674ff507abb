# @package _global_
# Each scenario simulated 20 times, for the error and coverage of every model's bands.
# The paper's priors were set for one catalog a scenario, so these use the automatic ones.
sampler:
  chains: 2
  draws: 250
forecast:
  simulations: 0
report: false

grid:
  - data=lomax,mark_lomax,lomax_mixture model=etas,semiparametric,nonparametric data.seed=range(1,21)
