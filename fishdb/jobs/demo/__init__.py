"""The seed plan in, the demo's archive and its comparisons with the papers out."""
