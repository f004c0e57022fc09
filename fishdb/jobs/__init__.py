"""Work that joins the layers: imports and exports, runs, sweeps, plans and workers."""
