"""Follows the packets in flight, and joins their hop records into routes."""
