# L Erlang densities in the lag by M powers of the magnitude.
name: nonparametric
