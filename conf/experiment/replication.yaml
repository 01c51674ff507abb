# @package _global_
# Each scenario simulated 20 times, for the error and coverage of every model's bands.
# The paper's priors were set for one catalog a scenario, so these fits use the automatic ones.
# The chains are short, to keep 240 fits to minutes; lengthen them on a cluster.
sampler:
  chains: 2
  draws: 150
forecast:
  simulations: 0
report: false

grid:
  - data=lomax,mark_lomax,lomax_mixture data.seed=range(1,21) model=etas model.stationary=true,false
  - data=lomax,mark_lomax,lomax_mixture data.seed=range(1,21) model=semiparametric sampler.warmup=100 sampler.thin=1
  - data=lomax,mark_lomax,lomax_mixture data.seed=range(1,21) model=nonparametric sampler.warmup=100 sampler.thin=3
