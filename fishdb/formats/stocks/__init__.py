"""An assessment program's input files in, a whole stock's datasets out."""
