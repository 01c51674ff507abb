# Simulated: a mixture of two magnitude-dependent Lomax lag densities.
defaults: [scenario_schema, _self_]
name: lomax_mixture
