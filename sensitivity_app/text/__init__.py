"""Results in sentences and tables, the same on the pages and in the report."""
