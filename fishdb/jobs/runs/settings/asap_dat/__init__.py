"""The settings in an ASAP 3 data file, as parameters of multi-fleet."""
