"""Reading times, and cutting them into intervals."""
