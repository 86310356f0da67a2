"""The JSON of a client as lines for people. All but `logs` are pure: the time is given to them."""
