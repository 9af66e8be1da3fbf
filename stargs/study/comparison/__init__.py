"""Running every method on one market, and the record of what each achieved."""
