"""The compiled simulation, one file for each process. `run.py` gives their order.

Time moves in 48 steps a year, but a step visits only those to whom something may happen. Couples
and infected people each hold the step of their next event. Everyone else is reached by thinning:
candidates are picked at the highest rate that anyone has, and kept in proportion to their own.
"""
