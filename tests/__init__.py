"""A regular package, because the wheel of `zenaton` installs a `tests` that would otherwise hide this one."""
