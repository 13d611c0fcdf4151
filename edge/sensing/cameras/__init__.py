"""Real cameras: HTTP and RTSP streams, USB, the Pi camera and video files."""
