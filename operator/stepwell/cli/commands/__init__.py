"""The subcommands: their options, and the few calls that carry them out."""
