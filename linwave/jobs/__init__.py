"""Tasks, their stamps, and running them in threads, by --cmd or on Slurm."""
