# @package _global_
# The paper's prior sensitivity analysis: each prior mean halved, one at a time.
defaults:
  - override /data: ogata
  - override /prior: paper
  - _self_

grid:
  - ""  # the paper's priors
  - prior.theta=Lomax(2,4.5)
  - prior.d=Exponential(2)
  - prior.c0=Lomax(2,1000)
  - prior.b1=Exponential(20)
  - prior.b2=Exponential(120)
