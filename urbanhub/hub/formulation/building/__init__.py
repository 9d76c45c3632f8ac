"""One building's heating, hot water and cooling. Start at `services.py`."""
