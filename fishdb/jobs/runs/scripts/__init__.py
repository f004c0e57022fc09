"""A user's R or Python script and a run's inputs in, and its results and log out."""
