"""The markers node: the hall as rviz2 draws it."""
