# @package _global_
# Each scenario simulated 20 times, for the error and coverage of every model's bands.
# The paper's priors were set for one catalog a scenario, so these fits use the automatic ones.
# A quarter of the default draws keeps 240 fits within an hour on two cores.
sampler:
  chains: 2
  draws: 500
forecast:
  simulations: 0
report: false

grid:
  - data=lomax,mark_lomax,lomax_mixture data.seed=range(1,21) model=etas model.stationary=true,false
  - data=lomax,mark_lomax,lomax_mixture data.seed=range(1,21) model=semiparametric,nonparametric
