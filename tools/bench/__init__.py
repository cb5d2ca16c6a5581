"""Races whole processes, from launch to exit, against other clients."""
