"""The lines beyond their terminals: their stops, their sections and their loads."""
