"""From the files that operators have to a market. Each file is recognised by its content.

A line imports only from the lines below it:

    examples, market
    bookings, element_sets, passes, rates, stations, tasks
    tables, orbits
    files
    values
"""
