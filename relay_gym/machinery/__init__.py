"""What makes the rules fast. Nothing here knows of relays or agents."""
