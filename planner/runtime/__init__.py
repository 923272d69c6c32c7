"""What every search runs on: kernel compilation, deadlines, random numbers, and the executor of jobs."""
