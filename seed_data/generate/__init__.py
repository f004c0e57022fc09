"""Makes the tables of the simulated stocks. Each module's `tables()` maps paths to frames."""
