"""What a finished search shows: cv_results_, the summary and importances."""
