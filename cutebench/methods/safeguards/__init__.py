"""What makes the methods robust, and no paper prints."""
