"""Heat zones: where a town's heat network pays, and where buildings heat themselves. Start at `study.py`."""
