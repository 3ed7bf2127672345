"""The functions for arrays. They run the same code as the graph's nodes."""
