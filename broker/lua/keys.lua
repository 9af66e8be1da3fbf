-- The keys of record format 3, all under "stargs:". Times are milliseconds on the server's clock.
-- Format 2 lacks ended:STATE, which `index_ended` fills in. Format 1 also lacks `most_pending`,
-- `deadlines` and ID:packed, and compresses nothing.
--
--   format          string  the newest record format in this database
--   serial          string  how many clearings were ever accepted
--   most_pending    string  the API's limit on pending clearings, for other clients
--   clearings       zset    every clearing's id, by serial number
--   ended:STATE     zset    the same, of those that are settled, failed or cancelled
--   pending         zset    ids of those that have not ended, by time of arrival
--   deadlines       zset    ids of those with a time limit of their own, by when it is up
--   idempotency     hash    SHA-256 of an idempotency key -> id
--   waiting         zset    jobs that no worker holds, by when their message was last seen
--   leases          zset    jobs that a worker holds, by when the lease ends
--   workers         zset    "ENGINE/PROCESSES/NAME", by when the worker counts as gone
--   reconciled      string  present for a moment after each round of the reconciler
--   metrics         hash    counts and histogram buckets; see metrics.py
--   queue:NAME      list    Celery's messages, each with its job's name as its id
--   rounds:...              bidders, rounds and bids; see rounds/
--   draft:RANDOM    parts   a value on its way in; it expires unless an operation adopts it
--   ID:record       hash    the fields of records.Clearing, and bookkeeping
--   ID:market       parts   the market as it was posted, compressed
--   ID:settlement   parts   the settlement's JSON, compressed
--   ID:packed       parts   the checked market, for the engine `packed_by`   (until the end)
--   ID:book         parts   the book and the selection; see codec.py         (until the end)
--   ID:rivals       hash    chunk index -> its int32 findings so far         (until the end)
--   ID:jobs         hash    each unfinished job -> attempts without progress (until the end)
--
-- "parts" is a hash from 0, 1, 2... to the pieces of one value. A job is named ID/select/0,
-- ID/price/CHUNK or ID/settle/0, and while unfinished it is in either `waiting` or `leases`.
-- Lua rounds integers above 2^53, so no money or ticks pass through here.

local FORMAT, BUCKETS_MS = $format, {$buckets_ms} -- filled in by Python
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local operations = {} -- each is one atomic step

local function call(command, key, ...) return redis.call(command, 'stargs:' .. key, ...) end
local function get(id, field) return call('HGET', id .. ':record', field) end
local function set(id, ...) call('HSET', id .. ':record', ...) end
local function record(id) return call('HGETALL', id .. ':record') end
local function count(name, amount) call('HINCRBY', 'metrics', name, amount) end

local function observe(name, milliseconds)
  milliseconds = math.max(milliseconds, 0) -- the server's clock may be set back
  count(name .. ':sum_ms', milliseconds)
  for _, bound in ipairs(BUCKETS_MS) do
    if milliseconds <= bound then return count(name .. ':' .. bound, 1) end
  end
  count(name .. ':more', 1)
end

local format = call('GET', 'format')
if format and tonumber(format) > FORMAT then return redis.error_reply('FORMAT ' .. format) end

local function is_whole(draft, parts) return call('HLEN', draft) == tonumber(parts) end

-- From here on, a version that could not read the value leaves the whole database alone.
local function adopt(draft, key)
  call('SET', 'format', FORMAT)
  call('RENAME', draft, 'stargs:' .. key)
  call('PERSIST', key)
end

-- The live workers and their processes: of one engine version, or of all.
local function census(engine)
  local workers, processes = 0, 0
  for _, worker in ipairs(call('ZRANGEBYSCORE', 'workers', now, '+inf')) do
    local its_engine, its_processes = string.match(worker, '^(%d+)/(%d+)/')
    if not engine or its_engine == engine then
      workers, processes = workers + 1, processes + its_processes
    end
  end
  return {workers = workers, processes = processes}
end
