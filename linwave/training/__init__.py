"""Training a system. schedule.py has the steps in order."""
