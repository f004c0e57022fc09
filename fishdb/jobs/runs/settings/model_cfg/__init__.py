"""SAM's `model.cfg` as settings of `state-space`: entries → options → translation."""
