"""Which fit comes next. Nothing here knows of workers, files or estimators."""
