"""From the files that operators have to a market. Each file is recognised by its content."""
