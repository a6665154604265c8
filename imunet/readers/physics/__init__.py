"""The third stage: tracks with mended clocks, in SI units and one sign, as far as physics can check them."""
