"""The `pyhawkes` command: Hydra grids of fits, run on threads or Ray and logged to MLflow."""
