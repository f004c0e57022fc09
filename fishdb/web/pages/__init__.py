"""One module a subject, each with its `routes`, which app.py lists."""
