"""Warnings where the data show that an assumption fails. None of them changes a result."""
