"""The mathematics: frames and typed parameters in, a result out. One method a file."""
