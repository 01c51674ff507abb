# Log to tracking.uri, else to $MLFLOW_TRACKING_URI, else to mlflow.db in the working folder.
enabled: true
