"""Work on all of an archive's hashes and seals: finding faults, purging, copying a stock out."""
