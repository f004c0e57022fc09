"""The mathematics: a `Problem` goes into `fitting.fit`, and its `Solution` comes out."""
