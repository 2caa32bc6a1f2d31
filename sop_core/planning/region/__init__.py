"""Plans all the terminals together, with their links and any budget."""
