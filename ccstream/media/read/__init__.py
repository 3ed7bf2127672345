"""Open video files, cameras and streams, and decode them."""
