"""Testing workflows with no cluster: the real engine on a virtual clock, with every function stubbed.

Start reading at `cases`, which is the format, then `stage`, which plays a case, then `judging`.
"""
