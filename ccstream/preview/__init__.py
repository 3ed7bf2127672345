"""The preview: a page that shows and steers a running graph, and an MJPEG stream of its picture."""
