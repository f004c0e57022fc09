"""Methods that work out the catch at age, for an assessment to use."""
