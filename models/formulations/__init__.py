"""The mathematics: each problem as a mixed-integer linear program."""
