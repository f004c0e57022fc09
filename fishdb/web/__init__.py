"""The read-only site of `fishdb serve`: a request goes in, and a page or a download comes out."""
