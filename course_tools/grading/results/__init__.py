"""What the instructor takes away: scores with manual marks, feedback, and the class report."""
