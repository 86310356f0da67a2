"""`stepwell worker`: it runs workflows and tasks that are written with the package `zenaton`."""
