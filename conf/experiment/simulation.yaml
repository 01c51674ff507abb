# @package _global_
# The paper's simulation study: three models on three scenarios.
defaults:
  - override /prior: paper
  - _self_

grid:
  - data=lomax,mark_lomax,lomax_mixture model=etas,semiparametric,nonparametric
