"""From gains and checks to a verdict, and after an adoption to its outcome."""
