"""A file's bytes in, rows of untyped cells out: decoding, delimited text and workbooks."""
