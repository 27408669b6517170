"""From the cells of CSV files and workbooks to headers, numbers, dates and units."""
