"""How scores become sets: schemes and rules, full conformal, within a group, history."""
