"""Nodes in threads, joined by bounded ZeroMQ queues. Nothing here knows about colour."""
