"""Lets `python -m fishdb` stand for the `fishdb` command."""

from fishdb.cli import main

if __name__ == "__main__":
    main()
