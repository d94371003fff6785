"""Learning in closed loop: listening to the radios, and trying placements when it pays."""
