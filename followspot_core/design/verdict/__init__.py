"""What a layout gives as built, what else would do, and why a need is not met."""
