from fishdb.store.runs.run_reader import is_unaltered, warn_if_altered

__all__ = ["is_unaltered", "warn_if_altered"]
