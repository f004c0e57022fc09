"""A request for runs in, stored runs out: binds inputs, computes, and records."""
