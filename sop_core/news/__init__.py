"""What is new since the run before, and how people are told of it. It works from the published tables alone."""
