"""Turn the fits of a search into an ensemble."""
