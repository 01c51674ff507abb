# Lags from seconds to years, on a logarithmic grid, varying with magnitude.
name: multiscale
