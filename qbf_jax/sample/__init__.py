"""The user's table or arrays, checked once."""
