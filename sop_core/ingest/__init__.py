"""Reading source files into records."""
