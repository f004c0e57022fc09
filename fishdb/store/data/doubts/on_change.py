from fishdb.store.data.checks.written_rows import WrittenRows as Brought

__all__ = ["Brought"]
