"""How `forecast` turns the errors of other groups at the same visit into a set."""
