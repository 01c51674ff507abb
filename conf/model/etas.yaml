# Exponential productivity and a Lomax lag density.
name: etas
