"""Methods that estimate mortality and selectivity from tagged fish."""
