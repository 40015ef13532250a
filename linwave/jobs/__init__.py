"""Tasks, their stamps, and running them in threads, by --cmd or on Slurm.

Start with tasks.py, which says what a task is, and scheduler.py, which runs the tasks of a stage.
"""
