"""Independent checks that several test modules share."""
