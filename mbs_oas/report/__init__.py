"""A run's page and workbook, and the look that all our charts share."""
