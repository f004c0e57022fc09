"""Connections, tables, views and migrations. It knows the tables, but not their meaning."""
