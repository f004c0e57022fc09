"""The site's queries, which can be read a page at a time and shown as SQL."""
