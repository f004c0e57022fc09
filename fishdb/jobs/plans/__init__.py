"""A plan's file in, and out the steps that it took: stocks, imports and runs."""
