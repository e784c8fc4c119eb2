"""The report: one HTML file for a reader who is not a statistician."""
