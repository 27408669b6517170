"""Design hydrographs: what a run stores for them, and the steps of `regional hydrograph`."""
