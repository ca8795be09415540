"""The loop that runs fits, one fit itself, and the checkpoint."""
