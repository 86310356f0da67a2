"""For the commands that run an engine or a server in their own process."""
