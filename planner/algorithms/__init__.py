"""The search algorithms. They see a problem only through the engine's resources, generators and objectives."""
