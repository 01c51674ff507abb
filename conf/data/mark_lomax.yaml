# Simulated: a Lomax lag density whose shape depends on the magnitude.
defaults: [scenario_schema, _self_]
name: mark_lomax
