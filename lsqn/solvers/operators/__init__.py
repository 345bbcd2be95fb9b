"""The matrices H and B that the methods multiply by and update."""
