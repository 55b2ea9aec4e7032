"""What a record is worth under a criterion: solved or not, why, and at what cost."""
