"""Tables, plots and pages, from an experiment's decodes."""
