"""System files: what a system is made of, and how it is trained."""

DEFAULT_SYSTEM = "robust"
