"""After the close: the events that change live plans, and reading plans, changes and invoices."""
