"""What a user typed, a settings file or a past run in, and a run's checked parameters out."""
