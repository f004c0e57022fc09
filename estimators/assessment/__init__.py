"""Methods that estimate the size of a stock, or its mortality, from catches and surveys."""
