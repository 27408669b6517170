"""The work of `regional fit`."""
