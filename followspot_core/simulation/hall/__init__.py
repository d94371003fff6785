"""The simulated truth: the hall as built, its channel, its vehicles and their radios."""
