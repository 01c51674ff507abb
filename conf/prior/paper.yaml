# The paper's priors, basis sizes and magnitude bounds for its four data sets.
name: paper
