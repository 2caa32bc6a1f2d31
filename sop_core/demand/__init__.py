"""From records to the passengers of each terminal, day and slot."""
