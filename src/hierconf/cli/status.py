"""Exit statuses. `launch` reads them before anything slow is imported."""

INTERRUPTED = 130
"""What a shell reports for a program that Ctrl-C ended."""
