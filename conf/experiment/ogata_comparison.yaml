# @package _global_
# The paper's four models on the Ogata catalog.
defaults:
  - override /data: ogata
  - override /prior: paper
  - _self_

grid:
  - model=etas,semiparametric,nonparametric
  - model=nonparametric background=erlang
