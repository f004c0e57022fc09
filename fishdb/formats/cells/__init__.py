"""A cell's text in, a typed value out: numbers, dates, units and headers."""
