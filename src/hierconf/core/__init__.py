"""The types that everything else shares. Imports nothing from the rest of hierconf."""
