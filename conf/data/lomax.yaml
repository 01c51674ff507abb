# Simulated: one Lomax lag density for all magnitudes, as in ETAS.
defaults: [scenario_schema, _self_]
name: lomax
