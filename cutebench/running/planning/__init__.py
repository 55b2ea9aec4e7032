"""What is to run, and what a results file already holds. It runs in the command's process."""
