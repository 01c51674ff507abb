# ETAS productivity, with a Dirichlet-process mixture of uniforms for the lags.
name: semiparametric
