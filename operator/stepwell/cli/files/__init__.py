"""From the files that a command names to checked resources."""
