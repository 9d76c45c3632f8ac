"""The lines between a town's hubs: where they may run, what they cost whom, and the game over them."""
