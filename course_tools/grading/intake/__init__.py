"""What the instructor brings: an export of submissions, a gradebook, and who is who."""
