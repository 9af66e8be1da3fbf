"""Single values as people write them: numbers, angles, instants, currencies and names."""
