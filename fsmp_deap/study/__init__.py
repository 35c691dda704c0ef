"""Studies: from a config to stored runs, and from those to frames and a report.

Each room imports only from those before it: `planning`, `storage`, `execution`, `comparison`,
`report`. `study.py` and `runner.py` are the public doors.
"""
