"""A study's report: one HTML page, and its tables and figures as files of their own."""
