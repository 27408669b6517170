"""Files of discharges: the formats of agencies and programs, and plain tables."""
