"""What `forecast` learns from the past. All of it bears on width, and none on coverage."""
