"""One building's heating, hot water and cooling."""
