"""What leaves the app: the HTML report, JSON, manuscript text, tables and the script."""
