"""The work of `regional hydrograph`."""
