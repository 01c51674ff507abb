# @package _global_
# The paper's sensitivity analysis for the numbers of basis functions, L and M.
defaults:
  - override /prior: paper
  - _self_

grid:
  - data=lomax model.L=5 model.M=5,20
  - data=lomax model.L=15 model.M=20
  - data=ogata model.L=5,10,20,40 model.M=40
  - data=ogata model.L=20 model.M=80,160,320
