"""A clearing in one process: compile, select, price, settle."""

from clearing.contracts.market import Market
from clearing.contracts.rules import Search
from clearing.contracts.settlement import Rules, Settlement
from clearing.engine.pooled.book import Book, Indexes
from clearing.engine.pooled.compiler import compile_market
from clearing.engine.pooled.selection import Selection, select
from clearing.engine.pooled.settle import settle
from clearing.engine.pricing import Pricer, chunk_winners, count_chunks, gather_rivals
from clearing.engine.warmup import warm_up
from clearing.runtime.progress import Progress, silent
from clearing.runtime.threads import map_on_threads


def clear(
    market: Market,
    rules: Rules,
    search: Search = "replay",
    threads: int = 1,
    progress: Progress = silent,
) -> Settlement:
    progress("load engine", 0, 0)
    warm_up()
    progress("compile", 0, 0)
    book = compile_market(market, rules.placement)
    progress("select", 0, 0)
    selection = select(book)
    rivals = find_rivals(book, selection, search, threads, progress)
    progress("settle", 0, 0)
    return settle(market, book, selection, rivals, rules)


def find_rivals(
    book: Book, selection: Selection, search: Search, threads: int, progress: Progress = silent
) -> Indexes:
    winners, priced = len(selection.winners), 0
    progress("price", priced, winners)
    pricer = Pricer(book, selection, search)
    count = min(winners, max(threads, count_chunks(book, selection, search)))
    chunks = []
    deals = (chunk_winners(selection, index, count) for index in range(count))
    for rivals in map_on_threads(pricer.find_rivals, deals, threads):
        chunks.append(rivals)
        priced += len(rivals)
        progress("price", priced, winners)
    return gather_rivals(chunks)
