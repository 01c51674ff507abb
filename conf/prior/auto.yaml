# Priors scaled to the catalog. Set one with, for example, prior.theta='Lomax(2,4.5)'.
name: auto
