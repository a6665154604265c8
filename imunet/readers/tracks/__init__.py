"""The second stage: tables to tracks, each one named sensor on its own clock and in its own unit."""
